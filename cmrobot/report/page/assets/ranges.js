// Each source's range as an upright bar, on a logarithmic axis of concentration.

function describeBar({ low, high, chosen }) {
  const spell = (value) => quantity(value, "concentration", 4);
  if (low === null) return "No concentration would work.";
  if (chosen === null && low > high) return `It would need at least ${spell(low)}, but at most ${spell(high)}.`;
  const range = high === null ? `${spell(low)} or more` : spread([low, high], "concentration", 4);
  return `Workable at ${range}${chosen === null ? ", but for rounding" : `; ${spell(chosen)} is chosen`}.`;
}

function axisTicks(least, most) {
  const decades = Math.log10(most / least);
  const factors = decades > 3 ? [1] : decades > 0.9 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const powers = upTo(Math.ceil(decades) + 2).map((index) => 10 ** (Math.floor(Math.log10(least)) + index));
  return powers.flatMap((power) => factors.map((factor) => factor * power)).filter((v) => v >= least && v <= most);
}

function drawChart(figure) {
  const { groups, ...columns } = data.charts[figure.dataset.chart];
  const bars = rowsOf(columns);
  for (const bar of bars) {
    wells.get(bar.id).bar = bar;
    bar.stock = moments.before(wells.get(bar.id)).concentration;
  }
  const [width, left, top, bottom] = [figure.matches(".wide") ? 1100 : 540, 58, 8, 178];
  const values = bars.flatMap((bar) => [bar.low, bar.high, bar.chosen, bar.stock]).filter((value) => value > 0);
  const [least, most] = extent(values.length ? values : [1]).map((end, side) => end * (side ? 1.3 : 1 / 1.3));
  const pitch = Math.min((width - left - 4) / bars.length, 44);
  const [right, half] = [left + pitch * bars.length, Math.min(pitch * (pitch > 3 ? 0.32 : 0.5), 7)];
  const x = (index) => left + (index + 0.5) * pitch;
  const y = (value) =>
    bottom - ((bottom - top) * Math.log(Math.max(value ?? most, least) / least)) / Math.log(most / least);
  const layer = (name, shape) =>
    svg("path", { class: name, d: bars.map((bar, at) => shape(bar, x(at)) || "").join("") });
  const arrow = (at, level, way) =>
    `M${at - Math.max(half, 2.5)} ${level}h${2 * Math.max(half, 2.5)}L${at} ${level + 7 * way}z`;
  const crossed = (bar) => bar.chosen === null && bar.low > bar.high;

  let edge = left;
  const bands = groups.map(([size, low, high]) => {
    const band = { class: "band", x: edge, y: y(high), width: size * pitch, height: Math.max(y(low) - y(high), 1) };
    edge += size * pitch;
    return svg("rect", band);
  });
  const grid = axisTicks(least, most).map((tick) => [
    svg("path", { class: "grid", d: `M${left} ${y(tick)}H${right}` }),
    svg("text", { class: "tick", x: left - 6, y: y(tick) }, quantity(tick, "concentration", 3)),
  ]);
  const name = (bar, at) =>
    svg(
      "text",
      { transform: `translate(${x(at)} ${bottom + 24})${pitch < 24 ? " rotate(-90)" : ""}` },
      wellName(bar.id),
    );
  const cursor = svg("rect", { class: "cursor", y: top, width: 0, height: bottom - top });
  const chart = svg(
    "svg",
    { viewBox: `0 0 ${width} ${bottom + (pitch < 9 ? 14 : 36)}`, role: "img", "aria-label": figure.textContent },
    cursor,
    ...grid,
    layer(
      "range",
      (bar, at) =>
        bar.low !== null &&
        !crossed(bar) &&
        `M${at - half} ${y(bar.low) + 0.5}V${y(bar.high) - 0.5}h${2 * half}V${y(bar.low) + 0.5}z`,
    ),
    bands,
    layer("gap", (bar, at) => crossed(bar) && `M${at} ${y(bar.low)}V${y(bar.high)}`),
    layer("limit", (bar, at) => crossed(bar) && arrow(at, y(bar.low), -1) + arrow(at, y(bar.high), 1)),
    layer("stock", (bar, at) => bar.stock > 0 && `M${at - half} ${y(bar.stock)}h${2 * half}`),
    fill(
      layer("chosen", (bar, at) => bar.chosen && `M${at} ${y(bar.chosen)}h0`),
      { "stroke-width": Math.min(Math.max(pitch * 0.55, 2.5), 7) },
      [],
    ),
    layer("left-out", (bar, at) => bar.chosen === null && `M${at} ${bottom + 7}${CROSS}`),
    pitch >= 9 && bars.map(name),
  );
  chart.addEventListener("pointermove", ({ clientX, clientY }) => {
    const place = new DOMPoint(clientX, clientY).matrixTransform(chart.getScreenCTM().inverse());
    const at = Math.floor((place.x - left) / pitch);
    fill(cursor, { x: left + at * pitch, width: bars[at] ? pitch : 0 }, []);
    if (bars[at]) showTooltip(bars[at].id, moments.before, "before", { x: clientX + 10, y: clientY + 10 });
    else hideTooltip();
  });
  chart.addEventListener("pointerleave", () => {
    cursor.setAttribute("width", 0);
    hideTooltip();
  });
  figure.append(chart);
}
