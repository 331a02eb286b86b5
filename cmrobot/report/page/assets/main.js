// The controls, and the first drawing.

const MOST_FOUND = 12;
const drawDeck = byId("slider") ? startPlayer() : () => {};

function draw() {
  drawLegend();
  for (const map of maps) map.draw();
  drawDeck();
}

// A whole name finds that compound alone, so that CM-1 does not bring CM-10 with it.
function matching(query) {
  const every = [...wells.values()].flatMap((well) =>
    well.parts.length ? well.parts.map(({ compound, amount }) => ({ ...well, compound, amountAfter: amount })) : [well],
  );
  const named = every.filter((well) => well.compound.toLowerCase().includes(query));
  const exact = named.filter((well) => well.compound.toLowerCase() === query);
  return exact.length ? exact : named;
}

function listFound(found) {
  if (!found.length) return [html("p", {}, "No well of this run holds such a compound.")];
  const lines = found.slice(0, MOST_FOUND).map((well) => {
    const held = moments.after(well);
    const figures = ["concentration", "amount", "volume"].map((measure) => quantity(held[measure], measure));
    const role = well.leftOut ? "left out" : well.destination || plateOf(well.id).role;
    return row("td", well.compound, address(well.id), role, ...figures);
  });
  const compounds = count(new Set(found.map((well) => well.compound)).size, "compound");
  const rest = found.length > MOST_FOUND ? `; the first ${MOST_FOUND} are listed` : "";
  return [
    html("p", {}, `${compounds} in ${count(new Set(found.map((well) => well.id)).size, "well")}, at the end of the run${rest}.`),
    html("table", {}, row("th", "Compound", "Well", "For", "Concentration", "Amount", "Volume"), lines),
  ];
}

byId("search").addEventListener("input", ({ target }) => {
  const query = target.value.trim().toLowerCase();
  const found = query ? matching(query) : null;
  view.found = found && new Set(found.map((well) => well.id));
  byId("found").replaceChildren(...(found ? listFound(found) : []));
  draw();
});

for (const option of all("input[name=colour]")) {
  option.addEventListener("change", () => {
    view.colour = option.value;
    draw();
  });
}

addEventListener("keydown", (event) => event.key === "Escape" && hideTooltip());
addEventListener("wheel", hideTooltip, { passive: true });

all("figure.chart").forEach(drawChart);
draw();
document.body.classList.add("ready");
