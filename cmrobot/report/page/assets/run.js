// The run: its wells and moves, and what every well holds at any point of it.

const DRY = 1e-6; // µL, as in the ledger
const moves = rowsOf(data.moves);
const wells = new Map(rowsOf(data.wells).map((well) => [well.id, { ...well, into: [], outOf: [], parts: [] }]));
for (const move of moves) {
  wells.get(move.to)?.into.push(move);
  wells.get(move.from)?.outOf.push(move);
}
for (const part of rowsOf(data.parts)) wells.get(part.id).parts.push(part);
for (const [kind, columns] of Object.entries(data.remarks)) {
  for (const { id, text } of rowsOf(columns)) if (wells.has(id)) wells.get(id)[kind] = text;
}

const sizeOf = (plate) => plate.rows * plate.columns;
const plateOf = (id) => data.plates.find((plate) => id >= plate.first && id < plate.first + sizeOf(plate));
const rowName = (index) => (index < 26 ? "" : "A") + String.fromCharCode(65 + (index % 26));

function wellName(id) {
  const { first, rows } = plateOf(id);
  return rowName((id - first) % rows) + (Math.floor((id - first) / rows) + 1);
}

function address(id) {
  const plate = plateOf(id);
  return plate ? (plate.liquid ?? `${plate.name} ${wellName(id)}`) : "a well outside the plan";
}

for (const well of wells.values()) well.assay = plateOf(well.id).assay;

// The amount of a stock of unknown strength is null. An assay-ready well has the concentration of its assay.
function contents(well, volume, amount) {
  if (amount === null || Number.isNaN(amount)) return { volume, amount: null, concentration: null };
  return { volume, amount, concentration: volume > DRY ? amount / (well.assay ?? volume) : null };
}

// A moment is a function from a well to its contents. These two are the ledger's own figures.
const moments = {
  before: (well) => contents(well, well.volumeBefore, well.amountBefore),
  after: (well) => contents(well, well.volumeAfter, well.amountAfter),
};

// The moment after the first `made` moves, with the loss charged as the ledger charges it.
function momentAfter(made) {
  const held = new Map();
  const of = (id) => {
    const well = wells.get(id);
    if (well && !held.has(id)) held.set(id, { volume: well.volumeBefore, amount: well.amountBefore ?? NaN });
    return held.get(id);
  };
  const [loss, lossFraction] = data.loss;
  for (const { from, to, volume } of moves.slice(0, made)) {
    const [source, target] = [of(from), of(to)];
    const strength = source?.volume > 0 ? source.amount / source.volume : 0;
    if (source) {
      const drawn = volume * (1 + lossFraction) + loss;
      source.volume -= drawn;
      source.amount -= drawn * strength;
      if (Math.abs(source.volume) <= DRY) source.volume = source.amount = 0;
    }
    if (target) {
      target.volume += volume;
      target.amount += volume * strength;
    }
  }
  return (well) => contents(well, of(well.id).volume, of(well.id).amount);
}

// The wells that fed a well, however indirectly, and those that it fed.
function relatives(well) {
  const found = new Set();
  for (const [list, end] of [
    ["into", "from"],
    ["outOf", "to"],
  ]) {
    const line = new Set([well]);
    for (const member of line) {
      for (const move of member[list]) if (wells.has(move[end])) line.add(wells.get(move[end]));
    }
    for (const member of line) found.add(member.id);
  }
  return found;
}
