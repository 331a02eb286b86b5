// What colour a well is. One scale serves all plates, before and after, so that they can be compared.

// Okabe and Ito's colours. Seven do not divide a row or a column, so neighbours differ where they repeat.
const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"];
const [EMPTY, SOLVENT, POWDER, UNKNOWN] = ["#eceff2", "#b4bcc6", "#8a6d3b", "#cc79a7"];
const SHADES = 48;
const compoundNumbers = new Map(data.wells.compound.pool.filter(Boolean).map((name, number) => [name, number]));

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

const RAMP = Array.from({ length: SHADES + 1 }, (_, shade) => {
  const place = (shade / SHADES) * (data.ramp.length - 1);
  const [below, above] = [Math.floor(place), Math.ceil(place)].map((stop) => channels(data.ramp[stop]));
  const mixed = below.map((value, at) => Math.round(value + (above[at] - value) * (place % 1)));
  return "#" + mixed.map((value) => value.toString(16).padStart(2, "0")).join("");
});

function isDark(colour) {
  const [red, green, blue] = channels(colour);
  return 0.3 * red + 0.59 * green + 0.11 * blue < 135;
}

// A linear scale starts at zero, so that rounding of a fraction of a per cent does not look like a difference.
function scaleOf(measure) {
  const values = [...wells.values()].flatMap((well) => Object.values(moments).map((moment) => moment(well)[measure]));
  const [least, most] = extent(values.filter((value) => value > 0));
  if (!(most > 0)) return { share: () => 0, ticks: [] };
  if (most / least < 30) return { share: (value) => value / most, ticks: [0, most / 2, most] };
  const share = (value) => Math.log(value / least) / Math.log(most / least);
  return { share, ticks: [least, Math.sqrt(least * most), most], logarithmic: true };
}

const scales = { concentration: scaleOf("concentration"), volume: scaleOf("volume") };
const view = { colour: "concentration", found: null };

function colourOf(well, held) {
  if (held.volume <= DRY && !(held.amount > 0)) return EMPTY;
  if (view.colour === "concentration" && held.amount === null) return UNKNOWN;
  if (view.colour !== "volume" && held.amount !== null && !(held.amount > 0)) return SOLVENT;
  if (view.colour === "compound") return CATEGORIES[compoundNumbers.get(well.compound) % CATEGORIES.length];
  if (held.volume <= DRY) return POWDER;
  const share = scales[view.colour].share(held[view.colour]);
  return RAMP[Math.round(Math.min(Math.max(share, 0), 1) * SHADES)];
}

function drawLegend() {
  const key = (colour, text) => html("span", {}, html("i", { class: "key dot", style: `background:${colour}` }), text);
  const some = (test) => [...wells.values()].some(test);
  const parts = [];
  if (view.colour !== "compound") {
    const { ticks, logarithmic } = scales[view.colour];
    const labels = ticks.map((tick) => html("span", {}, quantity(tick, view.colour, 3)));
    const ramp = html("i", { style: `background:linear-gradient(90deg,${data.ramp})` });
    parts.push(html("div", { class: "ramp" }, ramp, labels), logarithmic && html("span", {}, "log scale"));
    parts.push(some((well) => well.amountBefore && !well.volumeBefore) && key(POWDER, "dry"));
  } else if (compoundNumbers.size <= CATEGORIES.length) {
    parts.push([...compoundNumbers].map(([name, number]) => key(CATEGORIES[number], name.slice(0, 60))));
  } else {
    parts.push(html("span", {}, `${count(compoundNumbers.size, "compound")}, so colours repeat`));
  }
  if (view.colour !== "volume" && some((well) => well.volumeAfter > 0 && well.amountAfter === 0)) {
    parts.push(key(SOLVENT, "no compound"));
  }
  if (view.colour === "concentration" && some((well) => well.parts.length)) {
    parts.push(html("span", {}, "a mixture shows the sum of its compounds"));
  }
  if (view.colour === "concentration" && some((well) => well.amountAfter === null)) {
    parts.push(key(UNKNOWN, "strength not known"));
  }
  parts.push(some((well) => well.leftOut) && html("span", {}, html("b", { class: "cross" }, "✕"), "left out"));
  parts.push(some((well) => well.fault) && html("span", {}, html("i", { class: "key fault" }), "fault"));
  byId("legend").replaceChildren(html("div", { class: "keys" }, parts));
}
