// The axes of the parallel coordinates: their labels, their limits, and moving and hiding them.

const NUMERAL = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%?)$/i;
const DATE = /^\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d(\.\d+)?)?)?$/;

const percent = (height) => `${100 * height}%`;

function stretched(node, from, to) {
  Object.assign(node.style, { bottom: percent(from), height: percent(to - from) });
  return node;
}

const stretch = (className, from, to) => stretched(make("div", { className }), from, to);

function button(text, ariaLabel, onclick, className = "bare") {
  return make("button", { className, ariaLabel, title: ariaLabel, onclick }, text);
}

function buildAxes() {
  const axes = view.axes.map((column, k) => {
    column.axis ??= axisOf(column);
    column.axis.node.style.gridColumn = k + 1;
    labelTrack(column);
    return column.axis.node;
  });
  const focused = document.activeElement;
  element("lines").style.gridColumn = `1 / ${axes.length + 1}`;
  element("axes").replaceChildren(element("lines"), ...axes);
  focused.focus({ preventScroll: true });
  keepOneStop();
  element("n-axes").textContent = `Axes: ${axes.length} of ${counted(data.columns.length)}`;
  for (const column of data.columns) column.checkbox.checked = view.axes.includes(column);
}

const controlsIn = (node) => [...node.querySelectorAll("input, button")];

// All the axes are one stop for Tab, so that the suggestions are the next.
function keepOneStop() {
  const controls = controlsIn(element("axes"));
  const stop = [document.activeElement, ...controls.filter((control) => control.isStop)].find((control) =>
    controls.includes(control),
  );
  for (const control of controls) {
    control.isStop = control === (stop ?? controls[0]);
    control.tabIndex = control.isStop ? 0 : -1;
  }
}

// Up and down go through an axis's controls. Left and right go to the next axis, from a text's end.
function onAxesKey(event) {
  const { target, key } = event;
  const k = view.axes.findIndex((column) => column.axis.node.contains(target));
  const top = (control) => Math.round(control.getBoundingClientRect().top);
  const own = controlsIn(view.axes[k].axis.node).sort((a, b) => top(a) - top(b));
  const isAt = (end) => !target.matches("input") || (target.selectionStart === end && target.selectionEnd === end);
  const across = (key === "ArrowRight" && isAt(target.value.length)) - (key === "ArrowLeft" && isAt(0));
  const down = (key === "ArrowDown") - (key === "ArrowUp");
  if (event.altKey || event.shiftKey || !(across || down)) return;
  event.preventDefault();
  const next = down ? own[own.indexOf(target) + down] : view.axes[k + across]?.axis.node.querySelector("input");
  next?.focus();
}

function startAxes() {
  element("axes").onkeydown = onAxesKey;
  element("axes").addEventListener("focusin", keepOneStop);
}

function axisOf(column) {
  const words = column.name.split(/(?<=[_./])/).flatMap((word) => [word, make("wbr", {})]);
  const name = make("div", { className: "name", draggable: true }, ...words);
  name.ondragstart = (event) => event.dataTransfer.setData("axis", view.axes.indexOf(column));
  const arrow = column.sign ? (column.sign > 0 ? "↓ " : "↑ ") : "";
  const track = make("div", { className: "track" });
  const between = (...places) => places.map(({ y }) => 1 - y / track.clientHeight).sort((a, b) => a - b);
  onPress(track, {
    drag: (from, to) => setLimits([column, scaleOf(column).limitBetween(...between(from, to))]),
    click: (_, target) =>
      target.matches("button") ? toggleOption(column, Number(target.value)) : setLimits([column, null]),
  });
  const boxes = column.options ? { search: searchBox(column) } : rangeBoxes(column);
  const tools = make(
    "div",
    { className: "tools" },
    button("◂", `Move ${column.name} left`, () => moveAxis(column, view.axes.indexOf(column) - 1)),
    button("×", `Hide ${column.name}, and lift its limit`, () => toggleAxis(column)),
    button("▸", `Move ${column.name} right`, () => moveAxis(column, view.axes.indexOf(column) + 1)),
  );
  const node = make(
    "div",
    { className: `axis ${column.role}`, role: "group", ariaLabel: column.name },
    ...[name, make("small", {}, arrow + roleOf(column)), boxes.high ?? boxes.search],
    ...[track, boxes.low ?? "", tools],
  );
  node.ondragover = (event) => event.dataTransfer.types.includes("axis") && event.preventDefault();
  node.ondrop = (event) => {
    const moved = view.axes[event.dataTransfer.getData("axis")];
    if (moved) moveAxis(moved, view.axes.indexOf(column));
  };
  return { node, track, boxes, brush: make("div", { className: "brush" }) };
}

// The value that a typed limit stands for, or NaN. As an upper limit, a day counts to its end.
function typedValue({ reading, unit }, text, end) {
  if (reading) {
    const time = DATE.test(text) ? Date.parse(`${text.replace(" ", "T")}${text[10] ? "" : "T00:00"}Z`) : NaN;
    const isReal = time === time && asDate(time).startsWith(text.slice(0, 10));
    return isReal ? time + (end === "high" && !text[10] ? DAY - 1 : 0) : NaN;
  }
  const [, number, percent] = NUMERAL.exec(text.replace("\u2212", "-").replace(unit ?? "", "").trim()) ?? [];
  return number / (percent ? 100 : 1);
}

function typedForm({ reading }, value, end) {
  if (!reading) return rounded(value, 17);
  return asDate(end === "high" && (value + 1) % DAY === 0 ? value + 1 - DAY : value);
}

// A box's text counts once any click that ended the typing has found its target.
function typedBox(placeholder, column, take) {
  const box = make("input", { placeholder, ariaLabel: `${column.name} ${placeholder}` });
  box.onchange = () => {
    const text = box.value.trim();
    afterPress(() => take(text));
  };
  return box;
}

function rangeBoxes(column) {
  const boxFor = (end, placeholder, open) =>
    typedBox(placeholder, column, (text) => {
      const value = text ? typedValue(column, text, end) : open;
      const limit = { low: -Infinity, high: Infinity, ...column.limit };
      if (!Number.isNaN(value)) return setLimits([column, { ...limit, [end]: value }]);
      showLimit(column);
      const form = column.reading ? "2026-02-28, with the year first" : "1234.5, with no comma or unit";
      view.refusal = `“${text}” is no limit: write it like ${form}.`;
      showNotes();
    });
  return { high: boxFor("high", "at most", Infinity), low: boxFor("low", "at least", -Infinity) };
}

// Commas part several texts. One that is a whole option keeps only that: 16 does not bring 160.
function limitContaining(column, typed) {
  const [text, options] = [typed.toLowerCase(), column.options.map((option) => option.toLowerCase())];
  const parts = options.some((o) => o.includes(text)) ? [text] : text.split(/\s*,\s*/).filter(Boolean);
  const tests = parts.map((part) => (options.includes(part) ? (o) => o === part : (o) => o.includes(part)));
  return { options: new Set([...options.keys()].filter((k) => tests.some((fits) => fits(options[k])))), typed };
}

function searchBox(column) {
  return typedBox("contains", column, (text) => setLimits([column, text ? limitContaining(column, text) : null]));
}

function labelTrack(column) {
  if (column.options && column.axis.track.children.length) return; // Its buttons keep the focus.
  const { ticks, height, low, high, isLog } = scaleOf(column);
  const labels = ticks.map(({ value, height, text, isFar }) => {
    const byKey = (event) => event.detail || toggleOption(column, value); // The track takes presses.
    const label =
      column.options?.length <= MOST_LABELS
        ? Object.assign(button(text, column.options[value] || text, byKey, "tick"), { value })
        : make("span", { className: isFar ? "tick far" : "tick" }, text);
    label.style.bottom = percent(height);
    return label;
  });
  const [least, most] = column.allowed ?? [null, null];
  const forbidden = [
    least !== null && low < least && stretch("forbidden", LOW, Math.min(height(least), HIGH)),
    most !== null && most < high && stretch("forbidden", Math.max(height(most), LOW), HIGH),
  ].filter(Boolean);
  const { track, brush } = column.axis;
  track.title = isLog ? "On a logarithmic scale" : "";
  track.replaceChildren(...forbidden, stretch("spine", LOW, HIGH), brush, ...labels);
}

function toggleOption(column, place) {
  const options = new Set(column.limit?.options);
  if (!options.delete(place)) options.add(place);
  setLimits([column, options.size ? { options } : null]);
}

// The heights from which and to which a limit keeps designs.
function heightsOf(column) {
  const { limit } = column;
  if (!limit) return [0, 1];
  const ends = limit.options ? extent([...limit.options]) : [limit.low, limit.high];
  const [from, to] = ends.map(scaleOf(column).height);
  return from <= to ? [from - 0.005, to + 0.005] : [0, 0];
}

function showBrush(column) {
  const { limit, axis } = column;
  const labels = axis.track.querySelectorAll("button");
  labels.forEach((label, place) => (label.ariaPressed = Boolean(limit?.options.has(place))));
  stretched(axis.brush, ...heightsOf(column)).hidden = !limit || labels.length > 0;
}

function showLimit(column) {
  const { limit, axis } = column;
  for (const [end, box] of Object.entries(axis.boxes)) {
    const value = limit?.[end];
    box.value = Number.isFinite(value) ? typedForm(column, value, end) : (limit?.typed ?? "");
  }
}

function moveAxis(column, place) {
  view.axes.splice(view.axes.indexOf(column), 1);
  view.axes.splice(Math.max(place, 0), 0, column);
  layOut();
}

// A hidden axis keeps no limit, which nobody would see.
function toggleAxis(column) {
  const place = view.axes.indexOf(column);
  if (place < 0) view.axes.push(column);
  else if (view.axes.length > 1) {
    if (column.axis.node.contains(document.activeElement)) element("n-axes").focus();
    view.axes.splice(place, 1);
    column.limit = null;
  }
  layOut();
}
