// The designs, what the reader has chosen, and saving.
// A design is known by its row. Users' text reaches the page only as text nodes and attributes.

const [FRONT, DOMINATED, INFEASIBLE, FAILED] = [0, 1, 2, 3];
const STANDINGS = ["on the front", "dominated", "infeasible", "failed"];

// A column is as `_columns.py` describes it, with its `values`, its `scale` and any `limit`.
const data = { columns: [], objectives: [], standing: null, rows: null };
const view = {
  standings: new Set(), // that are not set aside
  shown: null, // their rows
  within: null, // those of them that meet every limit
  isWithin: null,
  axes: [],
  pointed: null,
  pinned: [],
  picks: [], // each has a row and a badge
};

const element = (id) => document.getElementById(id);
const counted = (n) => n.toLocaleString("en");
const clamped = (value, low, high) => Math.min(Math.max(value, low), high);

function make(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function makeSvg(tag, attributes, ...children) {
  const node = document.createElementNS(element("line-marks").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// As `rows.filter`, which is several times slower.
function rowsWhere(rows, holds) {
  const kept = new Int32Array(rows.length);
  let n = 0;
  for (let i = 0; i < rows.length; i++) if (holds(rows[i])) kept[n++] = rows[i];
  return kept.subarray(0, n);
}

// How many have each standing.
function sizesOf(rows) {
  const sizes = STANDINGS.map(() => 0);
  for (const row of rows) sizes[data.standing[row]]++;
  return sizes;
}

function unpacked(id) {
  const text = atob(element(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function load() {
  const columns = await unpacked("columns").json();
  const numbers = new Float64Array(await unpacked("numbers").arrayBuffer());
  const n = numbers.length / (columns.length + 1);
  columns.forEach((column, k) => {
    Object.assign(column, { values: numbers.subarray((k + 1) * n, (k + 2) * n), place: k });
  });
  const withRole = (role) => columns.filter((column) => column.role === role);
  data.columns = ["objective", "variable", "constraint", "output"].flatMap(withRole);
  data.objectives = withRole("objective");
  data.standing = new Uint8Array(numbers.subarray(0, n));
  data.rows = new Int32Array(n).map((_, row) => row);
}

// A limit is a set of `options`, or a `low` and a `high`, which are both included.
function withinLimits(rows) {
  for (const { values, limit } of data.columns.filter((column) => column.limit)) {
    const { options, low, high } = limit;
    rows = options
      ? rowsWhere(rows, (row) => options.has(values[row]))
      : rowsWhere(rows, (row) => low <= values[row] && values[row] <= high);
  }
  return rows;
}

function applyLimits() {
  view.within = withinLimits(view.shown);
  view.isWithin = new Uint8Array(data.rows.length);
  for (const row of view.within) view.isWithin[row] = 1;
}

// As Python writes it, so that the file reads back with the same bits and kinds.
function csvCell({ values, options, cells, isWhole, role }, row) {
  const value = values[row];
  if (options) return cells[value] ?? options[value];
  if (Number.isNaN(value)) return role === "output" ? "" : "nan";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const text = Object.is(value, -0) && !isWhole ? "-0" : String(value);
  return isWhole || /[.e]/.test(text) ? text : `${text}.0`;
}

function save(rows, name) {
  const columns = data.columns.toSorted((a, b) => a.place - b.place);
  const lines = Array.from(rows, (row) => columns.map((column) => csvCell(column, row)));
  const text = [columns.map((column) => column.heading), ...lines].join("\n");
  const byteOrderMark = "\ufeff"; // without which a spreadsheet garbles accents
  const href = URL.createObjectURL(new Blob([byteOrderMark, text, "\n"], { type: "text/csv" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
