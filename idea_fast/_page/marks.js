// What both plots share: how each standing looks, the marked designs, and dragging.

const OUTSIDE = "#dde1e7";
// Those that are set aside differ in shape too, and not in colour alone.
const LOOKS = [
  { dash: [], shape: "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0 -5 0", isFilled: true },
  { dash: [], shape: "M-2 -2h4v4h-4z", colour: "#8f98a6" },
  { dash: [7, 4], shape: "M-3 -3l6 6m0 -6l-6 6", colour: "#111111" },
  { dash: [2, 3], shape: "M0 -4l4 7h-8z", colour: "#0087a8" },
];

function keyTo(standing) {
  const { dash, shape, colour = COLOURS[8], isFilled } = LOOKS[standing];
  return makeSvg(
    "svg",
    { stroke: colour, fill: isFilled ? colour : "none" },
    makeSvg("path", { d: "M2 6h25", "stroke-dasharray": dash.join(" ") }),
    makeSvg("path", { d: shape, transform: "translate(35 6)" }),
  );
}

function colouring() {
  const { heights } = scaleOf(chosen("colour"));
  // Grey sets the dominated apart from the front. With none of that in sight, they get the colours.
  const coloured = view.within.some((row) => data.standing[row] === FRONT) ? FRONT : DOMINATED;
  return (row) =>
    data.standing[row] === coloured ? colourAt(heights[row]) : LOOKS[data.standing[row]].colour;
}

function cleared(id) {
  const canvas = element(id);
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  // So it is drawn at once, by the processor: as quick with a graphics card as without.
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

// From the lowest to the topmost.
function marked() {
  return [
    ...view.picks.toReversed().map((pick) => ({ ...pick, kind: "pick" })),
    ...view.pinned.map((row, k) => ({ row, badge: String(k + 1), kind: "pinned" })),
    ...(view.pointed === null ? [] : [{ row: view.pointed, badge: "", kind: "pointed" }]),
  ];
}

function badgeAt(x, y, text) {
  return [
    makeSvg("circle", { class: "badge", cx: x, cy: y, r: text ? 8 : 5 }),
    makeSvg("text", { x, y: y + 4 }, text),
  ];
}

function markOf({ row, kind }, parts) {
  const isOutside = data.columns.some((column) => breaksLimit(column, row));
  return makeSvg("g", { class: isOutside ? `${kind} outside` : kind, "data-row": row }, ...parts);
}

function placeIn(node, event) {
  const { left, top } = node.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

// While a button is down, nothing may be drawn again unasked: the click would lose its target.
const held = { isPressed: false, waiting: new Set() };

function afterPress(action) {
  if (held.isPressed) held.waiting.add(action);
  else action();
}

function catchUp() {
  const actions = [...held.waiting];
  held.waiting.clear();
  actions.forEach((action) => action());
}

function startPresses() {
  const on = (names, listener) => names.forEach((name) => addEventListener(name, listener, true));
  function release() {
    held.isPressed = false;
    catchUp();
  }
  // A tap has both kinds of event, and moves the focus only with the second.
  on(["pointerdown", "mousedown"], ({ target }) => (held.isPressed = !target.matches?.("select")));
  on(["pointerup", "mouseup", "pointercancel", "contextmenu"], () => setTimeout(release));
  on(["click"], release);
}

// A press that moves calls `drag` with its start and where it is now. One that does not is a click.
// A finger that moves only scrolls, and a click on a button may slip a little.
function onPress(node, { drag, click }) {
  node.onpointerdown = (press) => {
    if (press.button) return;
    const from = placeIn(node, press);
    const slip = press.pointerType === "touch" || press.target.matches("button") ? 12 : 3;
    const listening = new AbortController();
    const until = { signal: listening.signal };
    let hasMoved = false;
    function move(event) {
      const to = placeIn(node, event);
      hasMoved ||= Math.hypot(to.x - from.x, to.y - from.y) > slip;
      if (!hasMoved || press.pointerType === "touch") return;
      node.setPointerCapture(event.pointerId);
      held.waiting.delete(settle);
      catchUp();
      drag(from, to);
    }
    function end(event) {
      listening.abort();
      if (event.type !== "pointerup" || hasMoved) return;
      if (press.pointerType === "touch") document.activeElement.blur(); // What was typed counts first.
      held.waiting.delete(settle) && settleSoon();
      catchUp();
      click(from, press.target);
    }
    addEventListener("pointermove", move, until);
    addEventListener("pointerup", end, until);
    addEventListener("pointercancel", end, until);
  };
}
