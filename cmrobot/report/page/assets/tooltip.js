// All that is known of one well: what it holds, what was ordered, and where its contents came from.

const [MOST_LINES, MOST_PARTS] = [6, 12];
const tooltip = document.body.appendChild(html("div", { id: "tooltip", role: "tooltip", hidden: "" }));
let shown = null;

const percent = (share) => `${brief(100 * share, 3)}%`;

function ordered(wanted, measure) {
  if (!wanted) return "";
  const [low, high, value] = wanted;
  if (high === null) return value === null ? `at least ${quantity(low, measure)}` : quantity(value, measure);
  return spread([low, high], measure) + (low < high && value !== null ? `, best ${quantity(value, measure)}` : "");
}

function deviation(achieved, wanted) {
  if (!wanted?.[2] || achieved === null) return "";
  const off = +(100 * (achieved / wanted[2] - 1)).toFixed(2);
  return `${off > 0 ? "+" : off < 0 ? "−" : ""}${Math.abs(off).toFixed(2)}%`;
}

const nameOf = (well) => (well.parts.length > 3 ? count(well.parts.length, "compound") : well.compound);

// Each compound of a mixture, by its concentration unless only an amount was ordered.
function partsOf(well) {
  const lines = well.parts.slice(0, MOST_PARTS).map((part) => {
    const label = part.wantedAmount && !part.wantedConcentration ? "Amount" : "Concentration";
    const [measure, wanted] = [label.toLowerCase(), part[`wanted${label}`]];
    const held = contents(well, well.volumeAfter, part.amount)[measure];
    return row("td", part.compound, quantity(held, measure), ordered(wanted, measure), deviation(held, wanted));
  });
  return [...lines, well.parts.length > MOST_PARTS && row("td", `and ${well.parts.length - MOST_PARTS} more`)];
}

function measuresOf(well, moment, when) {
  const [held, final] = [moment(well), when === "after"];
  const asked = final && (well.wantedVolume || well.wantedAmount || well.wantedConcentration);
  const lines = ["Concentration", "Amount", "Volume"].map((label) => {
    const summed = well.parts.length > 0 && label !== "Volume";
    const [measure, wanted] = [label.toLowerCase(), summed ? null : well[`wanted${label}`]];
    const requested = asked ? [ordered(wanted, measure), deviation(held[measure], wanted)] : [];
    const name = label === "Concentration" && well.assay ? "In the assay" : label;
    return row("td", summed ? `${name}, in all` : name, quantity(held[measure], measure), ...requested);
  });
  if (final) lines.unshift(...partsOf(well));
  if (final && well.solventShare !== null) {
    const [level, most] = well.solventLimits;
    const limits = [level && percent(level), most && `at most ${percent(most)}`].filter(Boolean).join(", ");
    lines.push(row("td", data.solvent, percent(well.solventShare), limits));
  }
  if (final && well.cv && !well.parts.length) lines.push(row("td", "Expected CV", percent(well.cv)));
  const heading = asked ? ["Achieved", "Requested", "Off by"] : [when[0].toUpperCase() + when.slice(1)];
  return html("table", {}, row("th", "", ...heading), lines);
}

function movesOf(list, word, end) {
  const lines = list.slice(0, MOST_LINES).map((move) => {
    const text = `${quantity(move.volume, "volume")} ${word} ${address(move[end])}`;
    return html("li", {}, html("span", {}, `step ${move.step}`), text);
  });
  return [...lines, list.length > MOST_LINES && html("li", {}, html("span"), `and ${list.length - MOST_LINES} more`)];
}

// The stock at the head of a chain of dilutions.
function originOf(well) {
  const parentOf = (child) => child.into.map((move) => wells.get(move.from)).find((each) => each?.compound);
  const seen = new Set();
  for (let at = well; at && !seen.has(at); at = parentOf(at)) seen.add(at);
  return seen.size > 2 ? [...seen].at(-1) : null;
}

function describeWell(id, moment, when) {
  const well = wells.get(id);
  const point = well && !well.parts.length && well.point;
  const names = well ? new Set([nameOf(well), well.role, point && `point ${point}`]) : ["empty"];
  const title = html("h4", {}, address(id), html("span", {}, [...names].filter(Boolean).join(", ")));
  if (!well) return [title];
  const origin = !well.parts.length && originOf(well);
  return [
    title,
    well.fault && html("p", { class: "bad" }, `Fault: ${well.fault}`),
    well.leftOut && html("p", { class: "bad" }, `Left out. ${well.leftOut}`),
    measuresOf(well, moment, when),
    well.bar && html("p", {}, describeBar(well.bar)),
    html("ul", {}, movesOf(well.into, "from", "from"), movesOf(well.outOf, "to", "to")),
    origin && html("p", {}, `Made from the stock in ${address(origin.id)}.`),
    well.note && html("p", {}, well.note),
  ];
}

function showTooltip(id, moment, when, { x, y }) {
  if (shown?.id !== id || shown.moment !== moment) {
    shown = { id, moment };
    tooltip.replaceChildren();
    fill(tooltip, {}, describeWell(id, moment, when));
    const related = wells.has(id) ? relatives(wells.get(id)) : new Set([id]);
    for (const map of maps) map.ring(["related", related]);
  }
  tooltip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const { clientWidth, clientHeight } = document.documentElement;
  tooltip.style.left = `${Math.max(x + width + 12 < clientWidth ? x + 6 : x - width - 36, 4)}px`;
  tooltip.style.top = `${Math.max(Math.min(y + 6, clientHeight - height - 6), 4)}px`;
}

function hideTooltip() {
  if (shown) for (const map of maps) map.ring();
  shown = null;
  tooltip.hidden = true;
}
