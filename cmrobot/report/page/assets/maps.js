// Plates as SVG. All the wells of one colour are one path, which keeps a deck of 1536-well plates quick.

const CELL = 10;
const centre = (index, rows) => [Math.floor(index / rows) * CELL + CELL / 2, (index % rows) * CELL + CELL / 2];
const pathOf = (indexes, rows, shape) => indexes.map((index) => `M${centre(index, rows).join(" ")}${shape}`).join("");
const upTo = (length) => Array.from({ length }, (_, index) => index);

const dots = (indexes, rows, stroke, width) =>
  svg("path", { d: pathOf(indexes, rows, "h0"), stroke, "stroke-width": width, "stroke-linecap": "round" });
const marks = (indexes, rows, name, shape) => svg("path", { class: name, d: pathOf(indexes, rows, shape) });
const [BOX, CROSS] = ["m-5 -5h10v10h-10z", "m-3 -3l6 6m0 -6l-6 6"];

class PlateMap {
  constructor(parent, plate, { labelled }) {
    Object.assign(this, { plate, labelled, wells: svg("g"), rings: svg("g") });
    const margin = labelled ? Math.max(plate.columns * 0.55, 3) : 0;
    const viewBox = [-margin - 1, -margin - 1, plate.columns * CELL + margin + 2, plate.rows * CELL + margin + 2];
    this.node = svg("svg", { viewBox: viewBox.join(" ") }, labelled && this.axes(margin), this.wells, this.rings);
    parent.append(this.node);
    this.node.addEventListener("pointermove", (event) => this.point(event));
    this.node.addEventListener("pointerdown", (event) => this.point(event));
    this.node.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideTooltip());
    if (labelled) {
      fill(this.node, { tabindex: 0, role: "img", "aria-label": `${plate.name}: arrow keys read its wells` }, []);
      this.node.addEventListener("keydown", (event) => this.walk(event));
      this.node.addEventListener("blur", hideTooltip);
    }
  }

  axes(margin) {
    const { rows, columns } = this.plate;
    const label = (x, y, text) => svg("text", { x, y }, String(text));
    return svg(
      "g",
      { class: "axes", "font-size": Math.min(margin * 0.5, 6.2) },
      upTo(rows).map((index) => label(-margin / 2, index * CELL + 5, rowName(index))),
      upTo(columns).map((index) => label(index * CELL + 5, -margin / 2, index + 1)),
    );
  }

  where(test) {
    return upTo(sizeOf(this.plate)).filter((index) => test(this.plate.first + index));
  }

  draw(moment = this.moment, when = this.when) {
    Object.assign(this, { moment, when });
    const { first, rows, columns } = this.plate;
    const [colours, figures] = [new Map(), []];
    // On paper nothing can be hovered, so a well that is large enough carries its figure.
    const figured = this.labelled && columns <= 12 && view.colour !== "compound";
    for (const index of upTo(rows * columns)) {
      const well = wells.get(first + index);
      const held = well && moment(well);
      const colour = well ? colourOf(well, held) : EMPTY;
      if (!colours.has(colour)) colours.set(colour, []);
      colours.get(colour).push(index);
      if (figured && held?.[view.colour] > 0 && !well.leftOut) figures.push([index, held[view.colour], colour]);
    }
    const missed = view.found ? this.where((id) => !view.found.has(id)) : [];
    const leftOut = this.where((id) => wells.get(id)?.leftOut);
    this.wells.replaceChildren(
      ...[...colours].map(([colour, indexes]) => dots(indexes, rows, colour, 9)),
      ...this.figures(figures),
      marks(leftOut, rows, "halo", CROSS),
      marks(leftOut, rows, "left-out", CROSS),
      marks(missed, rows, "missed", BOX),
      marks(
        this.where((id) => wells.get(id)?.fault),
        rows,
        "fault",
        BOX,
      ),
      marks(view.found ? this.where((id) => view.found.has(id)) : [], rows, "found", BOX),
    );
  }

  // A plate's figures share one unit, which its caption names.
  figures(entries) {
    const [unit, size] = entries.length ? rung(extent(entries.map(([, value]) => value))[1], view.colour) : [""];
    if (this.labelled) this.node.parentNode.firstChild.dataset.unit = unit;
    return entries.map(([index, value, colour]) => {
      const [x, y] = centre(index, this.plate.rows);
      const figure = brief(value / size, 3);
      const text = figure < 1e-3 ? figure.toExponential(0) : String(figure < 0.1 ? brief(figure, 2) : figure);
      const fontSize = Math.min(3.3, 14 / text.length, this.plate.columns * 0.45);
      return svg("text", { x, y, "font-size": fontSize, fill: isDark(colour) ? "#fff" : "#111" }, text);
    });
  }

  ring(...layers) {
    const drawn = layers.map(([name, ids]) =>
      marks(
        this.where((id) => ids.has(id)),
        this.plate.rows,
        name,
        BOX,
      ),
    );
    this.rings.replaceChildren(...drawn);
  }

  point(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.node.getScreenCTM().inverse());
    this.show(Math.floor(x / CELL), Math.floor(y / CELL));
  }

  walk(event) {
    const stride = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!stride) return;
    event.preventDefault();
    const ends = [this.plate.columns - 1, this.plate.rows - 1];
    this.cursor = this.cursor?.map((at, axis) => Math.min(Math.max(at + stride[axis], 0), ends[axis])) ?? [0, 0];
    this.show(...this.cursor);
  }

  show(column, line) {
    const { first, rows, columns } = this.plate;
    if (column < 0 || line < 0 || column >= columns || line >= rows) return hideTooltip();
    const corner = new DOMPoint((column + 1) * CELL, (line + 1) * CELL).matrixTransform(this.node.getScreenCTM());
    showTooltip(first + column * rows + line, this.moment, this.when, corner);
  }
}

const maps = all("figure.map").map((figure) => {
  const map = new PlateMap(figure, data.plates[figure.dataset.plate], { labelled: true });
  return Object.assign(map, { moment: moments[figure.dataset.moment], when: figure.dataset.moment });
});
