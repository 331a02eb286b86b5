// The embedded data, and how figures and elements are made from it. Text only ever reaches the page as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

function unpack(pairs) {
  const numbers = [];
  for (let at = 0, value = 0; at < pairs.length; at += 2) {
    for (let left = pairs[at + 1]; left > 0; left--) numbers.push((value += pairs[at]));
  }
  return numbers;
}

// Columns, as data.py packs them, become one object for each row.
function rowsOf(columns) {
  const rows = [];
  for (const [key, column] of Object.entries(columns)) {
    const values = column.pool ? unpack(column.index).map((index) => column.pool[index]) : unpack(column);
    values.forEach((value, index) => ((rows[index] ??= {})[key] = value));
  }
  return rows;
}

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  for (const child of children.flat(2)) if (child || child === 0) node.append(child);
  return node;
}

const html = (name, attributes = {}, ...children) => fill(document.createElement(name), attributes, children);
const svg = (name, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
const row = (cell, ...texts) =>
  html(
    "tr",
    {},
    texts.map((text) => html(cell, {}, text)),
  );

const brief = (value, digits) => (Math.abs(value) >= 10 ** digits ? Math.round(value) : +value.toPrecision(digits));
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

function rung(value, measure) {
  const { name, ladder } = data.units[measure];
  return value ? (ladder.find(([, size]) => Math.abs(value) >= size) ?? ladder.at(-1)) : [name, 1];
}

// A volume is what the robot pipettes, so it keeps all its digits.
function quantity(value, measure, digits = measure === "volume" ? 7 : 5) {
  if (value === null) return "–";
  const [name, size] = rung(brief(value, digits), measure);
  return `${brief(value / size, digits)} ${name}`;
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function spread(values, measure, digits) {
  return [...new Set(extent(values).map((value) => quantity(value, measure, digits)))].join(" to ");
}
