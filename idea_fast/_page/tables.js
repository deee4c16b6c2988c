// The list of designs, of which only the lines in sight exist, and the pinned ones side by side.

const LINE = 24; // pixels, as in the style sheet
const N_LINES = 12;
const MOST_PIXELS = 5e6; // browsers make nothing much taller
const MOST_COLUMNS = 60;

const list = { order: null, rows: null, columns: [], first: 0, current: null, sortedBy: null };

function buildHeadings() {
  const others = data.columns.slice(0, MOST_COLUMNS).filter((c) => !view.axes.includes(c));
  list.columns = [...view.axes, ...others];
  const names = shortened(list.columns.map((column) => column.name), 24);
  const own = [
    { name: "row", values: data.rows },
    { name: "status", values: data.standing },
  ];
  const headings = [...own, ...list.columns].map((column, k) => {
    const heading = make("th", { scope: "col" });
    const text = names[k - own.length] ?? column.name;
    heading.append(button(text, `Sort by ${column.name}`, () => sortBy(column, heading)));
    if (list.sortedBy?.values === column.values) heading.ariaSort = list.sortedBy.way;
    return heading;
  });
  element("headings").replaceChildren(...headings);
}

// An objective's best come first, and rows with no value last.
function sortBy({ values, sign = 1 }, heading) {
  const way = heading.ariaSort ? (heading.ariaSort === "ascending" ? -1 : 1) : sign;
  list.sortedBy = { values, way: way > 0 ? "ascending" : "descending" };
  for (const other of element("headings").children) other.ariaSort = null;
  heading.ariaSort = list.sortedBy.way;
  const isLast = (row) => Number.isNaN(values[row]);
  list.order = data.rows.toSorted(
    (a, b) => way * (values[a] - values[b]) || isLast(a) - isLast(b) || a - b,
  );
  relist();
}

function relist() {
  list.rows = rowsWhere(list.order, (row) => view.isWithin[row]);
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

function statusOf(row) {
  const picks = view.picks.filter((pick) => pick.row === row).map((pick) => pick.badge);
  const pin = view.pinned.includes(row) ? [`pin ${view.pinned.indexOf(row) + 1}`] : [];
  const notes = [...picks, ...pin];
  const standing = data.standing[row];
  return [...notes, ...(standing || !notes.length ? [STANDINGS[standing]] : [])].join(" ");
}

function cellOf(column, row) {
  const value = column.values[row];
  const [least, most] = column.allowed ?? [null, null];
  const isViolated = value < (least ?? -Infinity) || value > (most ?? Infinity);
  const text = (isViolated ? "✕ " : "") + worded(column, value);
  return make("td", { title: column.options ? "" : String(value) }, text);
}

function fillList() {
  const lines = Array.from(list.rows.subarray(list.first, list.first + N_LINES), (row) => {
    const cells = list.columns.map((column) => cellOf(column, row));
    const line = make("tr", {}, make("td", {}, row), make("td", {}, statusOf(row)), ...cells);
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
  list.order = data.rows;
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
    const words = `${k + 1}: row ${row}, ${STANDINGS[data.standing[row]]} `;
    heading.append(words, button("×", `Unpin row ${row}`, null));
    heading.style.textAlign = "center";
    heading.onclick = (event) => {
      if (!event.target.matches("button")) return;
      togglePin(row);
      element("scroller").focus({ preventScroll: true });
    };
    return heading;
  });
  const lines = list.columns.map((column) => {
    const cells = view.pinned.flatMap((row) => [cellOf(column, row), changeOf(column, base, row)]);
    return make("tr", {}, make("th", { scope: "row" }, column.name), ...cells);
  });
  const head = make("thead", {}, make("tr", {}, make("td", {}), ...headings));
  element("comparison").replaceChildren(head, make("tbody", {}, ...lines));
}
