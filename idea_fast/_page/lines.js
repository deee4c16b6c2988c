// The lines of the parallel coordinates.

const MOST_LINES = [1500, 400, 150, 150]; // by standing. More would only make a blot, and slowly
const CELLS = 64; // along an axis

let drawnLines = [];

function lineGeometry() {
  const { clientWidth, clientHeight } = element("lines");
  const heights = view.axes.map((column) => scaleOf(column).heights);
  const step = clientWidth / view.axes.length;
  return { step, x: (k) => (k + 0.5) * step, y: (k, row) => (1 - heights[k][row]) * clientHeight };
}

// A steady sample, and besides a design for every stretch of an axis that has any. So no extreme,
// outlier or rare option goes unseen.
function sampleOf(rows) {
  const sizes = sizesOf(rows);
  const isDrawn = new Uint8Array(data.rows.length);
  const lot = (row) => (row * 0.6180339887498949) % 1;
  const isSampled = (row) => lot(row) * sizes[data.standing[row]] < MOST_LINES[data.standing[row]];
  const sample = rowsWhere(rows, isSampled);
  for (const row of sample) isDrawn[row] = 1;
  for (const { heights } of view.axes.map(scaleOf)) {
    const isCovered = new Uint8Array(CELLS);
    for (const row of sample) isCovered[(heights[row] * CELLS) | 0] = 1;
    for (let i = 0; i < rows.length; i++) {
      const cell = (heights[rows[i]] * CELLS) | 0;
      if (!isCovered[cell]) isCovered[cell] = isDrawn[rows[i]] = 1;
    }
  }
  return rowsWhere(rows, (row) => isDrawn[row]);
}

// The front goes on top, and in no order of its own, so that no colour hides the others.
function inDrawingOrder(rows) {
  const depth = (row) => data.standing[row] + ((row * 0.7548776662466927) % 1);
  return Array.from(rows).sort((a, b) => depth(b) - depth(a));
}

function drawLines(id, rows, colourOf) {
  const [pen, { x, y }] = [cleared(id), lineGeometry()];
  const sizes = sizesOf(rows);
  for (const row of inDrawingOrder(rows)) {
    const size = data.standing[row] === FRONT ? sizes[FRONT] : rows.length;
    pen.lineWidth = size > 100 ? 1 / devicePixelRatio : 1.6; // hairlines are far quicker
    pen.globalAlpha = clamped((7 * devicePixelRatio) / Math.sqrt(size), 0.25, 0.9);
    pen.strokeStyle = colourOf(row);
    pen.setLineDash(LOOKS[data.standing[row]].dash);
    pen.beginPath();
    pen.moveTo(x(0) - 6, y(0, row));
    view.axes.forEach((_, k) => pen.lineTo(x(k), y(k, row)));
    pen.stroke();
  }
}

function lineNear(place) {
  const { step, y } = lineGeometry();
  const along = clamped(place.x / step - 0.5, 0, view.axes.length - 1);
  const [left, right] = [Math.floor(along), Math.ceil(along)];
  let [best, least] = [null, 6];
  for (const row of [...view.pinned, ...view.picks.map((pick) => pick.row), ...drawnLines]) {
    const rise = y(right, row) - y(left, row);
    const gap = Math.abs(y(left, row) + (along - left) * rise - place.y) / Math.hypot(1, rise / step);
    if (gap < least) [best, least] = [row, gap];
  }
  return best;
}

// By row, the heights of badges beside an axis, pushed apart so that all can be read.
function apart(rows, y) {
  const ordered = [...new Set(rows)].sort((a, b) => y(a) - y(b));
  const places = [];
  for (const row of ordered) places.push(Math.max(y(row), (places.at(-1) ?? -Infinity) + 17));
  const floor = (k) => element("lines").clientHeight - 17 * (ordered.length - k);
  return new Map(ordered.map((row, k) => [row, Math.min(places[k], floor(k))]));
}

function markLines() {
  const { x, y } = lineGeometry();
  const sides = {
    pick: { k: 0, offset: -30, rows: view.picks.map((pick) => pick.row) },
    pinned: { k: view.axes.length - 1, offset: 41, rows: view.pinned },
  };
  const marks = marked().map((mark) => {
    const { row, kind, badge } = mark;
    const points = view.axes.map((_, k) => [x(k), y(k, row)]).join(" ");
    const parts = ["halo", "line"].map((name) => makeSvg("polyline", { class: name, points }));
    if (kind in sides) {
      const { k, offset, rows } = sides[kind];
      const place = [x(k) + offset, apart(rows, (other) => y(k, other)).get(row)];
      parts.push(makeSvg("path", { class: "leader", d: `M${x(k)} ${y(k, row)}L${place}` }));
      parts.push(...badgeAt(...place, badge));
    } else {
      view.axes.forEach((column, k) => {
        if (column.options) return;
        const words = worded(column, column.values[row]);
        const end = Math.max(x(k) - 4, 8 * words.length); // The left edge must not cut off a sign.
        parts.push(makeSvg("text", { class: "value", x: end, y: y(k, row) - 5 }, words));
      });
    }
    return markOf(mark, parts);
  });
  element("line-marks").replaceChildren(...marks);
}

function startLines() {
  const lines = element("lines");
  lines.onpointermove = (event) => pointAt(lineNear(placeIn(lines, event)));
  lines.onpointerleave = () => pointAt(null);
  lines.onclick = (event) => togglePin(lineNear(placeIn(lines, event)));
}
