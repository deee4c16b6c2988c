// The controls, and what is drawn again after each kind of change.

const MOST_AXES = 20; // at the start
const PAUSE = 120; // ms without a new limit, after which the picks and the zoom follow
const MOST_IN_KEY = 40; // options

let settling = null; // the timer, while they have yet to follow

const chosen = (id) => data.columns[element(id).selectedIndex];

function setStandings() {
  view.shown = view.scaled = rowsWhere(data.rows, (row) => view.standings.has(data.standing[row]));
  for (const box of element("standings").querySelectorAll("input")) box.checked = view.standings.has(Number(box.value));
  layOut();
}

// After a change of the axes or the window.
function layOut() {
  buildAxes();
  buildHeadings();
  drawOutside();
  narrow();
}

function drawOutside() {
  drawLines("lines-outside", sampleOf(view.shown), () => OUTSIDE);
  drawPoints("points-outside", inSight(view.shown), () => OUTSIDE);
}

// Each is a column and its new limit.
function setLimits(...changes) {
  for (const [column, limit] of changes) {
    column.limit = limit?.low === -Infinity && limit.high === Infinity ? null : limit;
  }
  const unseen = data.columns.filter((column) => column.limit && !view.axes.includes(column));
  view.axes.push(...unseen);
  if (unseen.length) layOut();
  else narrow();
}

function narrow() {
  applyLimits();
  const [n, nShown] = [view.within.length, view.shown.length];
  element("count").textContent = `${counted(n)} of ${counted(nShown)} design${nShown === 1 ? "" : "s"}`;
  element("save").disabled = !n;
  element("lines-outside").style.opacity = element("points-outside").style.opacity = +(n < nShown);
  view.axes.forEach(showLimit);
  view.picks = [];
  view.refusal = "";
  list.guest = null;
  paint();
  relist();
  compare();
  mark();
  settleSoon();
}

function settleSoon() {
  element("picks").ariaBusy = true;
  clearTimeout(settling);
  settling = setTimeout(afterPress, PAUSE, settle);
}

// What is too slow to follow a drag, or would move the axis under it.
function settle() {
  clearTimeout(settling);
  if (element("picks").ariaBusy !== "true") return;
  const isZoomed = element("zoom").checked && view.within.length && view.within.length < view.shown.length;
  if (view.scaled !== (view.scaled = isZoomed ? view.within : view.shown)) {
    view.axes.forEach(labelTrack);
    drawOutside();
    paint();
  }
  pick();
  keepAddress();
}

function paint() {
  drawnLines = sampleOf(view.within);
  const colourOf = colouring();
  drawLines("lines-within", drawnLines, colourOf);
  drawPoints("points-within", view.within, colourOf);
  frameScatter();
  showKey();
  view.axes.forEach(showBrush);
  showNotes();
}

function showNotes() {
  const reversed = view.axes.filter(({ limit }) => limit?.low > limit?.high);
  const nAside = view.within.length ? 0 : sizesOf(withinLimits(data.rows))[DOMINATED];
  element("notes").textContent = [
    view.refusal,
    nAside && `${counted(nAside)} dominated designs meet these limits: tick their box at the top.`,
    !data.standing.includes(FRONT) && "No design is feasible.",
    drawnLines.length < view.within.length && `A sample of ${counted(drawnLines.length)} lines is drawn.`,
    ...reversed.map(({ name }) => `The lower limit of ${name} is above the upper one.`),
  ]
    .filter(Boolean)
    .join(" ");
}

function showKey() {
  const column = chosen("colour");
  const { ticks, low, high, height } = scaleOf(column);
  function swatch(background, width = "") {
    const node = make("span", { className: "swatch" });
    Object.assign(node.style, { background, width });
    return node;
  }
  const { options } = column;
  const names = (texts) => shortened(texts.map((text) => text || "(blank)"), LONGEST_LABEL);
  const ramp = (from, to) => make("span", {}, from, swatch(`linear-gradient(to right, ${RAMP})`, "90px"), to);
  element("key").hidden = ticks.every((tick) => tick.isFar);
  element("key").classList.toggle("ramp", !options);
  if (!options) element("key").replaceChildren(ramp(worded(column, low), worded(column, high)));
  else if (options.length > MOST_IN_KEY) {
    element("key").replaceChildren(ramp(...names([options[0], options.at(-1)])), `${counted(options.length)} values, in order`);
  } else {
    element("key").replaceChildren(...names(options).map((name, k) => make("span", {}, swatch(colourAt(height(k))), name)));
  }
}

function pick() {
  const n = clamped(Math.floor(element("n-picks").value), 0, 12);
  element("n-picks").value = n;
  const rows = picksAmong(view.within, n);
  view.picks = rows.map((row, k) => ({ row, badge: "★ABCDEFGHIJKL"[k] }));
  const buttons = view.picks.map(({ row, badge }, k) => {
    const title = k ? "It stands for one part of the front" : "Its worst objective is the least bad";
    const node = linked(make("button", { title }, `${badge} row ${row}`), row);
    // The limits may have changed since it was made. Then the new suggestion is the one meant.
    node.onclick = () => (settle(), togglePin(view.picks[k]?.row ?? null));
    return node;
  });
  const focused = [...element("picks").children].indexOf(document.activeElement);
  element("picks").replaceChildren(...(rows.length ? buttons : ["no feasible design is shown"]));
  element("picks").ariaBusy = false;
  buttons[focused]?.focus();
  fillList();
  mark();
}

function mark() {
  markLines();
  markPoints();
  for (const node of document.querySelectorAll("[data-row]:not(g)")) {
    node.classList.toggle("pointed", Number(node.dataset.row) === view.pointed);
    node.classList.toggle("pinned", view.pinned.includes(Number(node.dataset.row)));
  }
}

function pointAt(row, { reveals = true } = {}) {
  if (row === view.pointed) return;
  view.pointed = row;
  if (reveals) reveal(row);
  mark();
}

function togglePin(row) {
  if (row === null) return;
  const place = view.pinned.indexOf(row);
  if (place < 0) view.pinned.push(row);
  else view.pinned.splice(place, 1);
  fillList();
  compare();
  mark();
  keepAddress();
}

function startStandings() {
  const sizes = sizesOf(data.rows);
  view.standings.add(sizes.findIndex(Boolean));
  if (sizes[FRONT] === data.rows.length) return;
  sizes.forEach((size, standing) => {
    const box = make("input", { type: "checkbox", value: standing });
    box.onchange = () => {
      view.standings[box.checked ? "add" : "delete"](standing);
      setStandings();
    };
    const words = `${counted(size)} ${STANDINGS[standing]}`;
    if (size) element("standings").append(make("label", {}, box, words, keyTo(standing)));
  });
}

// What was made of a table's cells. Where day and month cannot be told apart, the reader is asked.
function startNotices() {
  const notify = (...parts) => element("notices").append(make("p", { className: "notice" }, ...parts));
  for (const column of data.columns) {
    const ways = Object.keys(column.readings ?? {});
    if (column.notice) notify(`${column.name}: ${column.notice}`);
    if (ways.length === 1) readDates(column, ways[0]);
    if (ways.length < 2) continue;
    const items = ["", ...ways].map((value) => make("option", { value }, value || "as text"));
    column.menu = make("select", { ariaLabel: `Read ${column.name}` }, ...items);
    column.menu.onchange = () => {
      readDates(column, column.menu.value || undefined);
      if (!view.axes.includes(column)) view.axes.push(column);
      orderList(list.sortedBy);
      layOut();
    };
    notify(`${column.name}: day and month cannot be told apart. To give these dates an order, say how to read them:`, column.menu);
  }
}

function startColumns() {
  const isLabel = ({ options, isArray }) => isArray || options?.length > 3 * MOST_LABELS; // such as a job's name
  view.axes = data.columns.filter((column) => !isLabel(column)).slice(0, MOST_AXES);
  for (const column of data.columns) {
    column.checkbox = make("input", { type: "checkbox", onchange: () => toggleAxis(column) });
    element("menu").append(make("label", {}, column.checkbox, column.name));
  }
  const menu = element("menu").parentNode;
  addEventListener("pointerdown", (event) => menu.contains(event.target) || (menu.open = false));
  addEventListener("keydown", (event) => event.key === "Escape" && (menu.open = false));
  const starts = { x: 0, y: 1, colour: data.objectives.length > 2 ? 2 : 0 };
  for (const [id, place] of Object.entries(starts)) {
    element(id).append(...data.columns.map((column) => make("option", {}, column.name)));
    element(id).selectedIndex = Math.min(place, data.columns.length - 1);
    element(id).onchange = layOut;
  }
}

async function start() {
  await load();
  const parts = [startPresses, startNotices, startStandings, startColumns, startAxes, startLines, startScatter, startList];
  parts.forEach((part) => part());
  element("n-picks").onchange = element("zoom").onchange = settleSoon;
  element("skip").onclick = () => element("scroller").focus();
  element("clear").onclick = () => setLimits(...data.columns.map((column) => [column, null]));
  element("save").onclick = () => save(rowsWhere(list.rows, (row) => view.isWithin[row]), "designs.csv");
  element("save-pinned").onclick = () => save(view.pinned, "pinned.csv");
  element("save-page").onclick = savePage;
  firstChoice = currentChoice();
  openAddress();
  addEventListener("hashchange", openAddress);
  // Not the window's own event: a scroll bar changes the width too.
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width !== (width = document.body.clientWidth)) requestAnimationFrame(layOut);
  }).observe(document.body);
  document.body.ariaBusy = false;
}

start().catch((error) => {
  element("count").textContent = `This page is damaged, or needs a browser from 2024 on: ${error}`;
  throw error;
});
