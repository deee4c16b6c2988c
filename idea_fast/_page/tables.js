// The list of designs, of which only the lines in sight exist, and the pinned ones side by side.

const LINE = 24; // pixels, as in the style sheet
const N_LINES = 12;
const MOST_PIXELS = 5e6; // browsers make nothing much taller
const MOST_COLUMNS = 60;

// `guest` is a row that was asked for by its number, and is listed whatever the limits.
const list = { order: null, rows: null, own: [], columns: [], first: 0, current: null, sortedBy: null, guest: null };

const sortable = () => [...list.own, ...data.columns];

function buildHeadings() {
  const others = data.columns.slice(0, MOST_COLUMNS).filter((c) => !view.axes.includes(c));
  list.columns = [...view.axes, ...others];
  const names = shortened(list.columns.map((column) => column.name), 24);
  const headings = [...list.own, ...list.columns].map((column, k) => {
    const heading = make("th", { scope: "col" });
    const text = names[k - list.own.length] ?? column.name;
    heading.append(button(text, `Sort by ${column.name}`, () => sortBy(column, heading)));
    if (list.sortedBy?.column === column) heading.ariaSort = wayInWords();
    return heading;
  });
  element("headings").replaceChildren(...headings);
}

const wayInWords = () => (list.sortedBy.way > 0 ? "ascending" : "descending");

// An objective's best come first.
function sortBy(column, heading) {
  orderList({ column, way: list.sortedBy?.column === column ? -list.sortedBy.way : (column.sign ?? 1) });
  for (const other of element("headings").children) other.ariaSort = null;
  heading.ariaSort = wayInWords();
  relist();
  keepAddress();
}

// Rows with no value come last, either way.
function orderList(sortedBy) {
  Object.assign(list, { sortedBy, order: data.rows });
  if (!sortedBy) return;
  const { values, options } = sortedBy.column;
  const keys = Float64Array.from(values, (value) => (options?.[value] === "" ? NaN : sortedBy.way * value));
  const isLast = (row) => Number.isNaN(keys[row]);
  list.order = data.rows.toSorted((a, b) => keys[a] - keys[b] || isLast(a) - isLast(b) || a - b);
}

function goToRow() {
  const text = element("go").value.trim().replaceAll(",", "");
  const isThere = /^\d+$/.test(text) && text < data.rows.length;
  element("no-row").textContent = isThere || !text ? "" : `The rows are 0 to ${counted(data.rows.length - 1)}.`;
  if (!isThere) return;
  list.guest = list.current = Number(text);
  relist();
  reveal(list.guest);
  element("scroller").focus({ preventScroll: true });
  pointAt(list.guest);
}

function relist() {
  list.rows = rowsWhere(list.order, (row) => view.isWithin[row] || row === list.guest);
  const beyond = Math.min(lastFirst() * LINE, MOST_PIXELS);
  element("length").style.height = `calc(100% + ${beyond}px)`;
  scrollList(0);
}

const lastFirst = () => Math.max(list.rows.length - N_LINES, 0);
const pixelsPerLine = () => Math.min(LINE, MOST_PIXELS / lastFirst());

function scrollList(first) {
  list.first = clamped(first, 0, lastFirst());
  element("scroller").scrollTop = list.first * pixelsPerLine();
  fillList();
}

function reveal(row) {
  const place = list.rows.indexOf(row);
  if (place >= 0) scrollList(clamped(list.first, place - N_LINES + 1, place));
}

// How far a row's value lies past a constraint's ends: below 0 if under them, and 0 within.
function excessOf({ values, allowed }, row) {
  const [least, most] = allowed ?? [null, null];
  return values[row] - clamped(values[row], least ?? -Infinity, most ?? Infinity) || 0;
}

// A row's standing, and why if it is infeasible or has failed.
function standingOf(row) {
  const standing = data.standing[row];
  const lacks = (column) => (column.sign || column.allowed) && !Number.isFinite(column.values[row]);
  const miss = (column, excess = excessOf(column, row)) =>
    excess ? `${column.name} ${roleOf(column)}, and is ${figure(column, Math.abs(excess), 4)} ${excess > 0 ? "over" : "under"}` : [];
  if (standing < INFEASIBLE) return STANDINGS[standing];
  if (standing === INFEASIBLE) return `infeasible: ${data.columns.flatMap((column) => miss(column)).join("; ")}`;
  const lacking = data.columns.filter(lacks).map((column) => column.name);
  return `failed: ${data.reasons[row] ?? `no value for ${lacking.join(", ")}`}`;
}

function brokenLimits(row) {
  const names = data.columns.filter((column) => breaksLimit(column, row)).map((column) => column.name);
  return names.length ? [`outside your limits on ${names.join(", ")}`] : [];
}

function statusOf(row) {
  const picks = view.picks.filter((pick) => pick.row === row).map((pick) => pick.badge);
  const pin = view.pinned.includes(row) ? [`pin ${view.pinned.indexOf(row) + 1}`] : [];
  const [badges, faults] = [[...picks, ...pin], brokenLimits(row)];
  const standing = data.standing[row] || !(badges.length + faults.length) ? [standingOf(row)] : [];
  return [...badges, [...standing, ...faults].join("; ")].join(" ").trim();
}

// A date, a sum of money or a word among numbers is shown as it was given.
function cellOf(column, row) {
  const { values, given, options, isPlain } = column;
  const isBroken = excessOf(column, row) !== 0 || breaksLimit(column, row);
  const text = (given && !options && !isPlain && given[row].trim()) || worded(column, values[row]);
  const title = options ? text : (given?.[row] ?? String(values[row]));
  return make("td", { title, className: isBroken ? "broken" : "" }, (isBroken ? "✕ " : "") + text);
}

function fillList() {
  const lines = Array.from(list.rows.subarray(list.first, list.first + N_LINES), (row) => {
    const cells = list.columns.map((column) => cellOf(column, row));
    const line = make("tr", {}, make("td", {}, row), make("td", { title: statusOf(row) }, statusOf(row)), ...cells);
    line.classList.toggle("aside", data.standing[row] !== FRONT);
    line.classList.toggle("pinned", view.pinned.includes(row));
    return linked(line, row);
  });
  element("designs").replaceChildren(...lines);
}

// Makes a node stand for a design.
function linked(node, row) {
  node.dataset.row = row;
  node.classList.toggle("pointed", row === view.pointed);
  node.onpointermove = node.onfocus = () => pointAt(row, { reveals: node.tagName !== "TR" });
  node.onpointerleave = node.onblur = () => pointAt(null);
  node.onclick = () => togglePin(row);
  return node;
}

function onListKey(event) {
  if (event.target !== event.currentTarget) return;
  const moves = { ArrowDown: 1, ArrowUp: -1, PageDown: N_LINES, PageUp: -N_LINES };
  const move = { ...moves, Home: -Infinity, End: Infinity }[event.key];
  if (move) {
    const place = list.rows.indexOf(view.pointed ?? list.current);
    const from = place < 0 ? list.first - 1 : place;
    list.current = list.rows[clamped(from + move, 0, list.rows.length - 1)] ?? null;
    pointAt(list.current);
  } else if (event.key === "Enter" || event.key === " ") togglePin(view.pointed);
  else return;
  event.preventDefault();
}

function startList() {
  const scroller = element("scroller");
  const own = (name) => (data.columns.some((column) => column.name === name) ? `${name} here` : name);
  list.own = [
    { name: own("row"), values: data.rows },
    { name: own("status"), values: data.standing },
  ];
  element("go").onkeydown = (event) => event.key === "Enter" && goToRow();
  scroller.onkeydown = onListKey;
  scroller.onscroll = () => {
    const first = clamped(Math.round(scroller.scrollTop / pixelsPerLine()), 0, lastFirst());
    if (first === list.first) return;
    list.first = first;
    fillList();
  };
}

function changeOf(column, base, row) {
  const [from, to] = [column.values[base], column.values[row]];
  const change = to - from;
  const cell = (text, more = "") => make("td", { className: `change ${more}` }, text);
  if (row === base || Number.isNaN(change)) return cell("");
  if (!change) return cell("same");
  if (column.options) return cell("differs");
  if (column.reading) return cell(`${change > 0 ? "+" : ""}${rounded(change / DAY, 4)} days`);
  const signed = (value, digits) => (value > 0 ? "+" : "") + rounded(value, digits);
  const share = from * to > 0;
  const text = signed(change, 4) + (share ? ` (${signed((100 * change) / Math.abs(from), 3)}%)` : "");
  const verdict = column.sign ? (column.sign * change < 0 ? "better" : "worse") : "";
  return cell(`${text} ${verdict}`.trim(), verdict);
}

function compare() {
  const [base] = view.pinned;
  element("pinned").hidden = !view.pinned.length;
  const headings = view.pinned.map((row, k) => {
    const heading = linked(make("th", { colSpan: 2, scope: "col" }), row);
    heading.append(`${k + 1}: row ${row} `, button("×", `Unpin row ${row}`, null));
    heading.onclick = (event) => {
      if (!event.target.matches("button")) return;
      togglePin(row);
      element("scroller").focus({ preventScroll: true });
    };
    return heading;
  });
  // A cell's text stands in a box of its own, since a table would squeeze it to a letter a line.
  const boxed = (cell) => (cell.replaceChildren(make("div", {}, cell.textContent)), cell);
  const lineOf = (name, cells) => make("tr", {}, boxed(make("th", { scope: "row" }, name)), ...cells);
  const statuses = view.pinned.map((row) => {
    const faults = brokenLimits(row);
    const className = faults.length || data.standing[row] >= INFEASIBLE ? "status broken" : "status";
    return boxed(make("td", { colSpan: 2, className }, [...faults, standingOf(row)].join("; ")));
  });
  const lines = list.columns.map((column) =>
    lineOf(column.name, view.pinned.flatMap((row) => [boxed(cellOf(column, row)), changeOf(column, base, row)])),
  );
  const head = make("thead", {}, make("tr", {}, make("td", {}), ...headings));
  element("comparison").replaceChildren(head, make("tbody", {}, lineOf("status", statuses), ...lines));
}
