// All that is known of one well: what it holds, what was ordered, and where its contents came from.

const MOST_LINES = 6;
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

function measuresOf(well, moment, when) {
  const [held, final] = [moment(well), when === "after"];
  const asked = final && (well.wantedVolume || well.wantedAmount || well.wantedConcentration);
  const lines = ["Concentration", "Amount", "Volume"].map((label) => {
    const [measure, wanted] = [label.toLowerCase(), well[`wanted${label}`]];
    const requested = asked ? [ordered(wanted, measure), deviation(held[measure], wanted)] : [];
    return row("td", label, quantity(held[measure], measure), ...requested);
  });
  if (final && well.solventShare !== null) {
    const [level, most] = well.solventLimits;
    const limits = [level && percent(level), most && `at most ${percent(most)}`].filter(Boolean).join(", ");
    lines.push(row("td", data.solvent, percent(well.solventShare), limits));
  }
  if (final && well.cv) lines.push(row("td", "Expected CV", percent(well.cv)));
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
  const names = well ? new Set([well.compound, well.role, well.point && `point ${well.point}`]) : ["empty"];
  const title = html("h4", {}, address(id), html("span", {}, [...names].filter(Boolean).join(", ")));
  if (!well) return [title];
  const origin = originOf(well);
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
