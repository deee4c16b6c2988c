// The designs, what the reader has chosen, and saving.
// A design is known by its row. Users' text reaches the page only as text nodes and attributes.

const [FRONT, DOMINATED, INFEASIBLE, FAILED] = [0, 1, 2, 3];
const STANDINGS = ["on the front", "dominated", "infeasible", "failed"];

// A column is as `__init__.py` describes it, with its `values`, its `scale` and any `limit`.
// Of someone else's table, `source` has the `header`, the `delimiter` and the `columns` of cells.
const data = { columns: [], objectives: [], standing: null, rows: null, reasons: {}, source: null, digest: "" };
const view = {
  standings: new Set(), // that are not set aside
  shown: null, // their rows
  within: null, // those of them that meet every limit
  isWithin: null,
  scaled: null, // the rows that the axes span
  refusal: "", // of what was last typed, until the limits change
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
  const { columns, reasons, header, delimiter } = await unpacked("columns").json();
  const numbers = new Float64Array(await unpacked("numbers").arrayBuffer());
  const n = numbers.length / (columns.filter((column) => !column.isPlain).length + 1);
  const texts = (await unpacked("texts").text()).split("\0");
  const source = header && { header, delimiter, columns: header.map((_, k) => texts.slice(k * n, (k + 1) * n)) };
  let start = 0;
  columns.forEach((column, place) => {
    const given = source?.columns[column.source];
    const values = column.isPlain
      ? new Float64Array(n).map((_, row) => given[row].replace(",", "."))
      : numbers.subarray((start += n), start + n);
    Object.assign(column, { values, given, place });
  });
  Object.assign(data, { reasons, source, digest: element("columns").dataset.digest });
  const withRole = (role) => columns.filter((column) => column.role === role);
  data.columns = ["objective", "variable", "constraint", "output"].flatMap(withRole);
  data.objectives = withRole("objective");
  data.standing = new Uint8Array(numbers.subarray(0, n));
  data.rows = new Int32Array(n).map((_, row) => row);
}

// Makes a column of texts into dates by one of its `readings`. Without one, it is text again.
function readDates(column, reading) {
  column.asText ??= { options: column.options, values: column.values };
  if (column.reading === reading) return;
  const { options, values } = column.asText;
  const times = column.readings[reading];
  Object.assign(column, { reading, limit: reading && column.reading ? column.limit : null, scale: null, axis: null });
  column.options = times ? undefined : options;
  column.values = times ? values.map((place) => times[place] ?? NaN) : values;
  if (column.menu) column.menu.value = reading ?? "";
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

function breaksLimit({ values, limit }, row) {
  if (!limit) return false;
  return limit.options ? !limit.options.has(values[row]) : !(limit.low <= values[row] && values[row] <= limit.high);
}

function applyLimits() {
  view.within = withinLimits(view.shown);
  view.isWithin = new Uint8Array(data.rows.length);
  for (const row of view.within) view.isWithin[row] = 1;
}

// As Python writes it, so that the file reads back with the same bits and kinds.
function csvCell({ values, options, cells, isWhole }, row) {
  const value = values[row];
  if (options) return cells[value] ?? options[value];
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const text = Object.is(value, -0) && !isWhole ? "-0" : String(value);
  return isWhole || /[.e]/.test(text) ? text : `${text}.0`;
}

// Each row has its number and its status, and then the cells of someone else's table as they were.
function save(rows, name) {
  const { source } = data;
  const columns = data.columns.toSorted((a, b) => a.place - b.place);
  const quoted = (text) => (/[",;|\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const header = source ? source.header.map(quoted) : columns.map((column) => column.heading);
  const cellsOf = source
    ? (row) => source.columns.map((cells) => quoted(cells[row]))
    : (row) => columns.map((column) => csvCell(column, row));
  const taken = new Set(header.map((heading) => heading.replaceAll('"', "").trim().toLowerCase()));
  const free = (heading) => (taken.has(heading) ? free(`page_${heading}`) : heading);
  const lines = Array.from(rows, (row) => [row, STANDINGS[data.standing[row]], ...cellsOf(row)]);
  const text = [[free("row"), free("status"), ...header], ...lines].map((line) => line.join(source?.delimiter));
  const byteOrderMark = "\ufeff"; // without which a spreadsheet garbles accents
  download(name, "text/csv", byteOrderMark, text.join("\n"), "\n");
}

function download(name, type, ...parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
