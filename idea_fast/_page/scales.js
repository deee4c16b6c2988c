// From a column's values to heights between 0 and 1, to colours and to words.

// The axis proper runs from LOW to HIGH. Beyond it stand the outliers, and rows with no value.
const [MISSING, BELOW, LOW, HIGH, ABOVE] = [0.02, 0.07, 0.13, 0.91, 0.97];
const MOST_LABELS = 14; // of options
const LONGEST_LABEL = 14;
const DAY = 864e5; // ms

// From dark to light, with no green: it reads in any kind of colour blindness, and in print.
const RAMP = ["#24139b", "#8a1fa8", "#cf4a78", "#ef8640", "#eab818"];
const COLOURS = Array.from({ length: 33 }, (_, k) => {
  const [step, share] = [Math.min(k >> 3, 3), k === 32 ? 1 : (k % 8) / 8];
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const mixed = (at) => (1 - share) * channel(RAMP[step], at) + share * channel(RAMP[step + 1], at);
  return `rgb(${[1, 3, 5].map(mixed).map(Math.round)})`;
});

const shareOf = (height) => (height - LOW) / (HIGH - LOW);
const colourAt = (height) => COLOURS[Math.round(32 * clamped(shareOf(height), 0, 1))];

// Set by the designs that are shown, or within the limits, so that the others stretch no axis.
function scaleOf(column) {
  if (column.scale?.rows !== view.scaled) {
    const scale = column.options ? scaleOfOptions(column) : scaleOfNumbers(column);
    column.scale = Object.assign(scale, { rows: view.scaled });
    scale.heights = new Float32Array(data.rows.length);
    column.values.forEach((value, row) => (scale.heights[row] = scale.height(value)));
  }
  return column.scale;
}

function scaleOfOptions({ options }) {
  const last = options.length - 1;
  const height = (place) => LOW + (HIGH - LOW) * (last ? place / last : 0.5);
  const every = options.length > MOST_LABELS ? Math.ceil(options.length / 6) : 1;
  const places = [...options.keys()].filter((place) => place % every === 0);
  const labels = shortened(places.map((place) => options[place] || "(blank)"), LONGEST_LABEL);
  return {
    height,
    ticks: places.map((place, k) => ({ value: place, height: height(place), text: labels[k] })),
    limitBetween: (from, to) => ({
      options: new Set([...options.keys()].filter((k) => from <= height(k) && height(k) <= to)),
    }),
  };
}

function scaleOfNumbers(column) {
  const all = gathered(column.values, view.scaled);
  const finite = all.every(Number.isFinite) ? all : all.filter(Number.isFinite);
  // A variable has bounds, and those that do not crowd at one of them are no outliers.
  const ends = column.role === "variable" ? extent : ordinaryRange;
  const [low, high] = finite.length ? ends(finite) : [0, 0];
  const tally = (holds) => all.reduce((n, value) => n + holds(value), 0);
  const isCrowdedLow = () => tally((value) => value < high / 50) > all.length / 2;
  const isLog = !column.reading && low > 0 && (column.isLog ? high > 10 * low : high > 1e3 * low && isCrowdedLow());

  const [to, from] = isLog ? [Math.log10, (x) => 10 ** x] : [(x) => x / 2, (x) => x * 2];
  const [start, span] = [to(low), to(high) - to(low)];
  function height(value) {
    if (value > high) return ABOVE;
    if (value < low) return BELOW;
    if (Number.isNaN(value)) return MISSING;
    return LOW + (HIGH - LOW) * (span ? (to(value) - start) / span : 0.5);
  }
  // Enough digits to tell apart values that are close beside their size.
  const closeness = span && !isLog ? Math.log10(Math.max(-low, high) / span / 2) : 0;
  const digits = clamped(5 + Math.floor(closeness), 5, 15);

  const grain = high - low > 9 * DAY ? DAY : 1000; // of a limit on dates

  // A round number, since it is shown as the limit. Past an end there is none, or only outliers.
  function valueAt(h, outwards) {
    if (!span) return (h - 0.5) * outwards > 0 ? outwards * Infinity : low;
    if ((shareOf(h) - 0.5) * outwards >= 0.5) return outwards * Infinity;
    const value = from(start + span * shareOf(h));
    if (column.reading) return outwards * grain * Math.floor((outwards * value) / grain);
    if (column.isWhole) return outwards * Math.floor(outwards * value);
    return Number(value.toPrecision(digits - 2));
  }

  const values = !span ? finite.slice(0, 1) : (column.reading ? dates : isLog ? decades : steps)(low, high, column);
  const ticks = Array.from(values, (v) => ({ height: height(v), text: figure(column, v, span ? 15 : 5) }));
  for (const [at, n, words] of [
    [ABOVE, tally((value) => value > high), "▲ far above"],
    [BELOW, tally((value) => value < low), "▼ far below"],
    [MISSING, tally(Number.isNaN), "no value"],
  ]) {
    if (n) ticks.push({ height: at, text: `${words}: ${counted(n)}`, isFar: true });
  }
  const limitBetween = (a, b) => ({ low: valueAt(a, -1), high: valueAt(b, 1) });
  return { low, high, isLog, digits, height, ticks, limitBetween };
}

function steps(low, high, { isWhole }) {
  const least = Math.max((high / 2 - low / 2) / 3, isWhole ? 1 : 1e-300);
  const unit = 10 ** Math.floor(Math.log10(least));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= least);
  const all = Array.from({ length: 9 }, (_, k) => (Math.floor(low / step) + k) * step);
  return all.map((v) => Number(v.toPrecision(15))).filter((v) => low <= v && v <= high);
}

// The first days of some months, or else whole days or minutes.
function dates(low, high) {
  const first = new Date(low);
  const months = (high - low) / DAY / 30;
  if (months < 3) {
    const unit = high - low >= DAY ? DAY : 60000;
    return steps(low / unit, high / unit, { isWhole: true }).map((count) => count * unit);
  }
  const every = [1, 2, 3, 6].find((step) => months <= 6 * step) ?? 12 * Math.ceil(months / 72);
  const ticks = Array.from({ length: 20 }, (_, k) => Date.UTC(first.getUTCFullYear(), k * every));
  return ticks.filter((tick) => low <= tick && tick <= high);
}

function decades(low, high) {
  const [first, last] = [low, high].map((end) => Math.floor(Math.log10(end)));
  const [every, ticks] = [Math.ceil((last - first + 1) / 7), []];
  for (let power = first; power <= last; power += every) {
    ticks.push(...(last - first < 3 ? [1, 2, 5] : [1]).map((k) => Number(`${k}e${power}`)));
  }
  return ticks.filter((tick) => low <= tick && tick <= high);
}

function rounded(value, digits) {
  if (Number.isNaN(value)) return "no value";
  const [size, number] = [Math.abs(value), Number(value.toPrecision(digits))];
  const isExtreme = size && (size < 1e-4 || size >= 1e7);
  return isExtreme ? number.toExponential().replace("+", "") : String(number);
}

const asDate = (time) => new Date(time).toISOString().replace(/(T00:00)?(:00)?(\.000)?Z$/, "").replace("T", " ");

// A value as a date, or with its column's unit.
function figure({ reading, unit = "" }, value, digits) {
  if (!Number.isFinite(value)) return rounded(value, digits);
  if (reading) return asDate(value);
  const text = rounded(value, digits);
  return unit === "%" ? `${text}%` : text.replace(/^-?/, (sign) => sign + unit);
}

function worded(column, value) {
  if (column.options) return column.options[value];
  if (column.isWhole && !column.unit && Number.isFinite(value)) return String(value);
  const nWhole = Math.abs(value) < 1e7 ? String(Math.floor(Math.abs(value))).length : 0;
  return figure(column, value, Math.max(scaleOf(column).digits, nWhole));
}

// Long texts lose what they share. Any that would then read alike keep their whole length.
function shortened(texts, most) {
  const letters = texts.map((text) => [...text]);
  const cut = letters.map((own, k) => {
    if (own.length <= most) return texts[k];
    const shared = (other) => (other === own ? 0 : own.findIndex((c, i) => c !== other[i]) >>> 0);
    const differsAt = Math.min(Math.max(...letters.map(shared)), own.length);
    const part = (from, to) => own.slice(from, to).join("");
    if (differsAt < most - 2) return `${part(0, most - 1)}…`;
    const from = Math.min(differsAt - 2, own.length - (most - 5));
    return `${part(0, 4)}…${part(from, from + most - 5)}${from + most - 5 < own.length ? "…" : ""}`;
  });
  return cut.map((text, k) => (cut.indexOf(text) === cut.lastIndexOf(text) ? text : texts[k]));
}

function roleOf({ role, sign, allowed }) {
  if (role === "objective") return sign > 0 ? "lower is better" : "higher is better";
  if (role !== "constraint") return role;
  // A limit such as "< 4" comes as the last double before 4.
  const ends = allowed.map((end, k) => {
    const text = rounded(end ?? 0, 15).replace(/^-?5e-324$/, "0");
    return end === null ? [] : `${(Number(text) === end ? "≥≤" : "><")[k]} ${text}`;
  });
  return `must be ${ends.flat().join(" and ")}`;
}
