// The slider, which steps through the run on the drawing of the deck.

const TIP_ROWS = 8;
const tips = rowsOf(data.tips);

// A frame is the deck after `made` moves, `taken` tips and `passed` events: the start, each step, each manual step.
function framesOfRun() {
  const frames = [{ made: 0, taken: 0, passed: 0 }];
  let [made, taken, passed, phase] = [0, 0, 0, ""];
  for (;;) {
    while (data.events[passed]?.made <= made) {
      const event = data.events[passed++];
      phase = event.phase ?? phase;
      // What the operator adds is a step of the log, and gets its frame as such.
      if (event.adds) phase = "by hand";
      else if (event.manual) frames.push({ made, taken: event.tips, passed, manual: event.manual });
    }
    if (made === moves.length) return [...frames, { made, taken: tips.length, passed, last: true }];
    const first = made;
    while (moves[made]?.step === moves[first].step) made++;
    while (tips[taken]?.made < made) taken++;
    frames.push({ made, taken, passed, phase, moves: moves.slice(first, made) });
  }
}

function describeEnds(ids) {
  const distinct = [...new Set(ids)];
  const plates = [...new Set(distinct.map(plateOf))];
  if (distinct.length === 1) return address(distinct[0]);
  const names = plates.map((plate) => plate?.liquid ?? plate?.name ?? address(-1)).join(", ");
  const named = plates.length === 1 && distinct.length <= 8;
  return named ? `${names} ${distinct.map(wellName).join(" ")}` : `${count(distinct.length, "well")} of ${names}`;
}

function describeFrame(frame) {
  const say = (title, text) => [html("b", {}, title), html("span", {}, text)];
  if (frame.manual) return say("By hand", frame.manual);
  if (frame.last) return say("End of the run", `after ${count(moves.length, "move")}`);
  if (!frame.moves) return say("Start", "The deck as it is loaded. Drag the slider to step through the run.");
  const [from, to, volumes] = ["from", "to", "volume"].map((key) => frame.moves.map((move) => move[key]));
  const { step, head } = frame.moves[0];
  const tool = { 8: ", on the channels", 96: ", on the 96 head" }[head] ?? "";
  const text = `${spread(volumes, "volume")} from ${describeEnds(from)} to ${describeEnds(to)}${tool}`;
  return say(`Step ${step}: ${frame.phase}`, text);
}

function drawRacks(frame) {
  const standing = new Set(upTo(data.racksAtStart));
  for (const event of data.events.slice(0, frame.passed)) {
    event.remove?.forEach((number) => standing.delete(number));
    event.add?.forEach((number) => standing.add(number));
  }
  const left = new Map([...standing].map((number) => [number, data.racks[number].spots]));
  for (const [number, spots] of left) left.set(number, new Set(spots ? unpack(spots) : upTo(96)));
  for (const tip of tips.slice(0, frame.taken)) left.get(tip.rack)?.delete(tip.spot);
  for (const name of new Set(data.racks.map((rack) => rack.site))) {
    const site = document.querySelector(`[data-site="${name}"]`);
    const number = [...standing].find((each) => data.racks[each].site === name);
    const rack = data.racks[number];
    site.classList.toggle("tips", Boolean(rack));
    site.querySelector("b").textContent = rack ? `${rack.volume} µL tips` : "";
    const spots = rack && [dots(upTo(96), TIP_ROWS, EMPTY, 6), dots([...left.get(number)], TIP_ROWS, "#55606c", 6)];
    site.querySelector(".picture").replaceChildren(svg("svg", { viewBox: "-1 -1 122 82" }, spots));
  }
}

// Returns the function that draws the frame which the slider is at.
function startPlayer() {
  const [frames, slider, play] = [framesOfRun(), byId("slider"), byId("play")];
  const onDeck = all(".site[data-plate]").map(
    (site) => new PlateMap(site.querySelector(".picture"), data.plates[site.dataset.plate], { labelled: false }),
  );
  let timer = null;

  function draw() {
    const frame = frames[slider.value];
    const [from, to] = ["from", "to"].map((end) => new Set(frame.moves?.map((move) => move[end])));
    const when = frame.made === 0 ? "before" : frame.last ? "after" : `after step ${moves[frame.made - 1].step}`;
    const moment = moments[when] ?? momentAfter(frame.made);
    for (const map of onDeck) {
      map.draw(moment, when);
      // Where every well takes part, the frame round the site says it better than a frame round each.
      const unlessAll = (ids) => (map.where((id) => ids.has(id)).length < sizeOf(map.plate) ? ids : new Set());
      map.ring(["drawn", unlessAll(from)], ["filled", unlessAll(to)]);
    }
    const [giving, taking] = [from, to].map((ids) => new Set([...ids].map((id) => plateOf(id)?.name)));
    for (const site of all(".site")) {
      const name = site.matches(".tips") ? null : site.querySelector("b").textContent;
      site.classList.toggle("giving", giving.has(name));
      site.classList.toggle("taking", taking.has(name));
    }
    drawRacks(frame);
    byId("frame").replaceChildren(...describeFrame(frame));
    byId("frame").classList.toggle("manual", Boolean(frame.manual) || frame.moves?.[0].head === 0);
    slider.setAttribute("aria-valuetext", byId("frame").firstChild.textContent);
  }

  function stop() {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  }

  function go(number) {
    slider.value = number;
    draw();
    if (slider.value === slider.max) stop();
  }

  function step(by) {
    stop();
    go(+slider.value + by);
  }

  slider.max = frames.length - 1;
  slider.addEventListener("input", () => step(0));
  byId("back").addEventListener("click", () => step(-1));
  byId("forward").addEventListener("click", () => step(1));
  play.addEventListener("click", () => {
    if (timer) return stop();
    if (slider.value === slider.max) go(0);
    play.textContent = "Pause";
    timer = setInterval(() => go(+slider.value + 1), Math.min(Math.max(20000 / frames.length, 80), 700));
  });
  // A deck is loaded from the printed drawing, which must therefore show the start.
  addEventListener("beforeprint", () => step(-frames.length));
  return draw;
}
