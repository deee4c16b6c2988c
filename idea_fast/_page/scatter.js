// The scatter plot of any two columns. A box dragged in it sets the limits of both.

const MARGIN = { left: 70, bottom: 34 };
const MOST_SHAPES = 1500; // of one standing. Beyond that they are plain dots, which are quicker

function scatterGeometry() {
  const { clientWidth, clientHeight } = element("scatter");
  const [width, height] = [clientWidth - MARGIN.left, clientHeight - MARGIN.bottom];
  const [across, up] = ["x", "y"].map((id) => scaleOf(chosen(id)).heights);
  const [toX, toY] = [(h) => MARGIN.left + h * width, (h) => (1 - h) * height];
  return { width, height, toX, toY, x: (row) => toX(across[row]), y: (row) => toY(up[row]) };
}

// Zoomed in, most designs lie beyond the plot. At its edges they would only make a frame.
function inSight(rows) {
  const both = ["x", "y"].map((id) => scaleOf(chosen(id)).heights);
  const isInside = (row) => both.every((heights) => BELOW + 0.01 < heights[row] && heights[row] < ABOVE - 0.01);
  return view.scaled === view.shown ? rows : rowsWhere(rows, isInside);
}

// Of designs that would cover one another, only one is drawn.
function drawPoints(id, rows, colourOf) {
  const [pen, { width, height, x, y }] = [cleared(id), scatterGeometry()];
  const stride = (width + MARGIN.left) >> 1;
  for (const standing of [...view.standings].sort().reverse()) {
    const { shape, isFilled } = LOOKS[standing];
    const isTaken = new Uint8Array(stride * height);
    const distinct = rowsWhere(rows, (row) => {
      const cell = (y(row) >> 1) * stride + (x(row) >> 1);
      return data.standing[row] === standing && !isTaken[cell] && (isTaken[cell] = 1);
    });
    const [path, hasShapes] = [new Path2D(shape), distinct.length <= MOST_SHAPES * (1 + standing)];
    for (const [colour, own] of Map.groupBy(distinct, colourOf)) {
      pen.fillStyle = pen.strokeStyle = colour;
      for (const row of own) {
        if (hasShapes) {
          pen.translate(x(row), y(row));
          pen[isFilled ? "fill" : "stroke"](path);
          pen.translate(-x(row), -y(row));
        } else pen.fillRect(x(row) & ~1, y(row) & ~1, 2, 2);
      }
    }
  }
}

function frameScatter() {
  const { width, height, toX, toY } = scatterGeometry();
  const [across, up] = [chosen("x"), chosen("y")];
  const parts = [];
  const line = (d) => parts.push(makeSvg("path", { class: "grid", d }));
  const text = (words, anchor, at) => parts.push(makeSvg("text", { "text-anchor": anchor, ...at }, words));
  let free = -Infinity;
  for (const tick of scaleOf(across).ticks) {
    const [x, half] = [toX(tick.height), 3.2 * tick.text.length];
    line(`M${x} 0v${height}`);
    if (tick.isFar) {
      const words = tick.text.replace(/[▲▼] /, "");
      const beside = x + (tick.height > HIGH ? -6 : 12);
      text(words, "start", { class: "far", transform: `translate(${beside} ${height}) rotate(-90)` });
    } else if (x - half > free) {
      text(tick.text, "middle", { x, y: height + 12 });
      free = x + half;
    }
  }
  for (const tick of scaleOf(up).ticks) {
    const y = toY(tick.height);
    line(`M${MARGIN.left} ${y}h${width}`);
    const isInside = tick.isFar || tick.text.length > 9;
    text(tick.text, isInside ? "start" : "end", {
      ...{ class: tick.isFar ? "far" : "", x: isInside ? 16 : MARGIN.left - 3, y: y + 4 },
    });
  }
  const names = shortened([across.name, up.name], 30);
  const better = ({ sign }, k) => (sign > 0 ? `← better   ${names[k]}` : `${names[k]}${sign ? "   better →" : ""}`);
  text(better(across, 0), "middle", { x: toX(0.5), y: height + 29 });
  text(better(up, 1), "middle", { transform: `translate(10 ${toY(0.5)}) rotate(-90)` });
  if (across.limit || up.limit) {
    const [[left, right], [bottom, top]] = [heightsOf(across).map(toX), heightsOf(up).map(toY)];
    parts.push(makeSvg("path", { class: "box", d: `M${left} ${top}H${right}V${bottom}H${left}z` }));
  }
  element("scatter-frame").replaceChildren(...parts);
}

function pointNear(place) {
  const { x, y } = scatterGeometry();
  let [best, least] = [null, 10 ** 2];
  for (const rows of [view.pinned, view.picks.map((pick) => pick.row), view.within]) {
    for (const row of rows) {
      const gap = (x(row) - place.x) ** 2 + (y(row) - place.y) ** 2;
      if (gap < least) [best, least] = [row, gap];
    }
    if (least < 5 ** 2) break; // on a badge, which hides the others
  }
  return best;
}

function markPoints() {
  const { x, y } = scatterGeometry();
  const marks = marked().map((m) => markOf(m, badgeAt(x(m.row), y(m.row), m.badge)));
  element("point-marks").replaceChildren(...marks);
}

function startScatter() {
  const scatter = element("scatter");
  scatter.onpointermove = (event) => pointAt(event.buttons ? null : pointNear(placeIn(scatter, event)));
  scatter.onpointerleave = () => pointAt(null);
  onPress(scatter, {
    click: (place) => togglePin(pointNear(place)),
    drag(...places) {
      const { width, height } = scatterGeometry();
      const limit = (id, heightOf) => [
        chosen(id),
        scaleOf(chosen(id)).limitBetween(...extent(places.map(heightOf))),
      ];
      setLimits(
        limit("x", ({ x }) => (x - MARGIN.left) / width),
        limit("y", ({ y }) => 1 - y / height),
      );
    },
  });
}
