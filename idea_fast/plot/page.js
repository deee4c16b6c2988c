// Plotly draws the axes and takes the drags. The lines go on a plain canvas beneath: its own
// parallel coordinates need WebGL, which takes seconds for each brush without a graphics card.
// Users' text reaches the page only as `textContent`, or `escaped` for Plotly.
"use strict";

const MOST_AXES = 60;
const PAGE = 200; // designs listed at a time
const MARGIN = { l: 30, r: 30, t: 56, b: 16 };
const AXIS_STYLE = {
  ...{ anchor: "free", fixedrange: true, showgrid: false, zeroline: false, showline: true },
  ...{ ticks: "outside", ticklen: 3, tickfont: { size: 11, color: "#1c2430", shadow: "auto" } },
};
const TITLE_STYLE = {
  ...{ xref: "paper", yref: "paper", y: 1, xanchor: "center", yanchor: "bottom" },
  ...{ showarrow: false, font: { size: 13 } },
};

const element = (id) => document.getElementById(id);
const { rows, nLeftOut, columns } = JSON.parse(element("data").textContent);
const everyone = rows.map((_, i) => i);
const view = { brushed: everyone, nListed: PAGE, sortedBy: null, direction: 1 };

const withRole = (...roles) => columns.filter((column) => roles.includes(column.role));
const shown = [withRole("min", "max"), withRole("variable"), withRole("constraint", "output")].flat();
const wanted = shown.filter((c) =>
  c.role === "output" ? !c.options : c.role !== "constraint" || c.values.some((g) => g > 0),
);
const axes = wanted.slice(0, MOST_AXES).map(axisOf);

const counted = (n) => n.toLocaleString("en");

function escaped(text) {
  const short = text.length > 24 ? `${text.slice(0, 23)}…` : text;
  return short.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

function rounded(value) {
  const size = Math.abs(value);
  const number = Number(value.toPrecision(5));
  return size && (size < 1e-3 || size >= 1e7) ? number.toExponential() : String(number);
}

function axisOf(column, k) {
  const { options, log, whole } = column;
  const onScale = log ? Math.log10 : Number;
  const values = column.values.map(onScale);
  const ends = [Math.min, Math.max].map((end) => values.reduce((a, b) => end(a, b)));
  const [low, high] = options ? [0, options.length - 1] : ends;
  const pad = high > low ? (high - low) / 40 : Math.abs(low) || 1;
  const style = {
    type: log ? "log" : "linear",
    range: [low - pad, high + pad],
    exponentformat: "e",
  };
  if (options) {
    Object.assign(style, { tickvals: [...options.keys()], ticktext: options.map(escaped) });
  } else if (low === high) {
    Object.assign(style, { tickvals: [low], ticktext: [rounded(low)] });
  } else if (whole && high - low < 10) {
    style.dtick = 1;
  }
  const height = (value) => (onScale(value) - (low - pad)) / (high - low + 2 * pad);
  return {
    column,
    id: k ? k + 1 : "",
    style,
    height,
    heights: column.values.map(height),
    brush: null,
  };
}

function drawAxes() {
  const { clientWidth: width, clientHeight: height } = element("plot");
  const layout = { width, height, margin: MARGIN, dragmode: "select", selectdirection: "v" };
  layout.showlegend = false;
  layout.paper_bgcolor = layout.plot_bgcolor = "rgba(0,0,0,0)";
  const angle = width / axes.length < 8 * longestName() ? -15 : 0;
  layout.annotations = axes.map(({ column, id, style }, k) => {
    const [start, position, end] = [0, 0.5, 1].map((part) => (k + part) / axes.length);
    layout[`xaxis${id}`] = {
      domain: [start, end],
      visible: false,
      fixedrange: true,
      range: [-1, 1],
    };
    layout[`yaxis${id}`] = { ...AXIS_STYLE, ...style, position };
    const text = escaped(column.name) + (column.role === "variable" ? "" : ` (${column.role})`);
    return { ...TITLE_STYLE, text, x: position, textangle: angle };
  });
  // Plotly lets only a subplot with points be dragged in.
  const traces = axes.map(({ column, id }) => ({
    ...{ x: [0], y: column.values.slice(0, 1), xaxis: `x${id}`, yaxis: `y${id}` },
    ...{ mode: "markers", opacity: 0, hoverinfo: "none" },
  }));
  return Plotly.react("plot", traces, layout, { displayModeBar: false, doubleClick: false });
}

function longestName() {
  return Math.max(...axes.map(({ column }) => column.name.length + 3));
}

function cleared(canvas) {
  const { clientWidth, clientHeight } = element("plot");
  [canvas.width, canvas.height] = [clientWidth, clientHeight].map(
    (size) => size * devicePixelRatio,
  );
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (k) => MARGIN.l + ((k + 0.5) / axes.length) * (clientWidth - MARGIN.l - MARGIN.r);
  const y = (height) => MARGIN.t + (1 - height) * (clientHeight - MARGIN.t - MARGIN.b);
  return { pen, x, y };
}

function drawLines(canvas, members, colour) {
  const { pen, x, y } = cleared(canvas);
  pen.lineWidth = 1 / devicePixelRatio; // hairlines are far quicker to draw
  pen.globalAlpha = Math.max(Math.min(6 / Math.sqrt(members.length), 0.9), 0.04);
  for (const i of members) {
    pen.strokeStyle = colour(i);
    pen.beginPath();
    axes.forEach(({ heights }, k) => pen.lineTo(x(k), y(heights[i])));
    pen.stroke();
  }
  return { pen, x, y };
}

function drawBrushed() {
  const hue = (i) => `hsl(${Math.round(280 - 250 * axes[0].heights[i])} 70% 40%)`;
  const { pen, x, y } = drawLines(element("brushed"), view.brushed, hue);
  element("others").hidden = view.brushed.length === rows.length;
  Object.assign(pen, { globalAlpha: 0.55, fillStyle: "#ff2d7a" });
  axes.forEach(
    ({ brush }, k) => brush && pen.fillRect(x(k) - 5, y(brush[1]), 10, y(brush[0]) - y(brush[1])),
  );
}

function setBrush(these, brush) {
  for (const axis of these) axis.brush = brush;
  const brushed = axes.filter((axis) => axis.brush);
  const holds = (i) =>
    brushed.every(({ brush, heights }) => brush[0] <= heights[i] && heights[i] <= brush[1]);
  Object.assign(view, { brushed: everyone.filter(holds), nListed: PAGE });
  list();
  drawBrushed();
}

function onDrag(event) {
  const axis = axes.find(({ id }) => event?.range?.[`y${id}`]);
  if (!axis) return;
  setBrush(
    [axis],
    event.range[`y${axis.id}`].map(axis.height).sort((a, b) => a - b),
  );
  Plotly.relayout("plot", { selections: [] });
}

function onClick(event) {
  const { left, width } = element("plot").getBoundingClientRect();
  const share = (event.clientX - left - MARGIN.l) / (width - MARGIN.l - MARGIN.r);
  const axis = axes[Math.floor(share * axes.length)];
  if (axis?.brush) setBrush([axis], null);
}

function inOrder() {
  const values = view.sortedBy?.values;
  if (!values) return view.brushed;
  return [...view.brushed].sort((i, j) => view.direction * (values[i] - values[j]));
}

function list() {
  element("count").textContent =
    `${counted(view.brushed.length)} of ${counted(rows.length)} designs`;
  element("more").hidden = view.nListed >= view.brushed.length;
  element("designs").replaceChildren();
  for (const i of inOrder().slice(0, view.nListed)) {
    const line = element("designs").insertRow();
    line.insertCell().textContent = rows[i];
    for (const { options, whole, values } of shown) {
      const value = values[i];
      line.insertCell().textContent = options ? options[value] : whole ? value : rounded(value);
    }
  }
}

function addHeading(column) {
  const heading = element("headings").appendChild(document.createElement("th"));
  heading.textContent = column.name;
  heading.onclick = () => {
    view.direction = view.sortedBy === column ? -view.direction : 1;
    view.sortedBy = column;
    for (const other of element("headings").children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", view.direction > 0 ? "ascending" : "descending");
    list();
  };
}

function save() {
  const line = (i) => columns.map(({ cells, values }) => (cells ? cells[values[i]] : values[i]));
  const lines = [columns.map((column) => column.heading), ...inOrder().map(line)];
  const file = new Blob(
    lines.map((cells) => `${cells.join(",")}\n`),
    { type: "text/csv" },
  );
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = "designs.csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function draw() {
  drawLines(element("others"), everyone, () => "#c4c9d1");
  drawBrushed();
  return drawAxes();
}

async function start() {
  const notes = [];
  if (nLeftOut) notes.push(`Rows left out for lack of values: ${counted(nLeftOut)}.`);
  if (wanted.length > axes.length) notes.push(`Only the first ${MOST_AXES} columns have an axis.`);
  element("notes").textContent = notes.join(" ");
  [{ name: "row", values: rows }, ...shown].forEach(addHeading);
  list();
  element("save").onclick = save;
  element("more").onclick = () => {
    view.nListed += PAGE;
    list();
  };
  element("clear").onclick = () => setBrush(axes, null);
  element("frame").style.minWidth = `${90 * axes.length}px`;
  (await draw()).on("plotly_selected", onDrag);
  element("plot").addEventListener("click", onClick);
  addEventListener("resize", draw);
}

start();
