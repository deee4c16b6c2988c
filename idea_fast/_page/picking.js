// The choices of `idea_fast.pick`, made in the browser. They follow `_core/shortlist.py`,
// and the page's tests hold the two together.

const GRID = 2 ** 30;
const MOST_ROUNDS = 12;

// Of finite values, the least and the greatest that are no outliers.
function ordinaryRange(values) {
  const halves = values.map((value) => value / 2).sort();
  const most = Math.floor(values.length / 4);
  const gap = Math.max(4, 200 / values.length);
  const top = lastOrdinary(halves, most, gap);
  const rest = halves.subarray(0, halves.lastIndexOf(top) + 1);
  return [-2 * lastOrdinary(rest.map((value) => -value).reverse(), most, gap), 2 * top];
}

function lastOrdinary(ascending, most, gap) {
  const first = ascending.length - most - 1;
  const inner = ascending[first] - ascending[Math.min(most, first)];
  const floor = ascending[first] - 4 * gap * Math.min(inner, 1e300);
  const start = inner ? ascending.find((value) => value >= floor) : ascending[0];
  for (let i = first; i < ascending.length - 1; i++) {
    const range = ascending[i] - start;
    if (range > 0 && (ascending[i + 1] - ascending[i]) / gap > range) return ascending[i];
  }
  return ascending.at(-1);
}

function gathered(values, rows, sign = 1) {
  const own = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) own[i] = sign * values[rows[i]];
  return own;
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

function dominates(F, a, b) {
  let isAhead = false;
  for (let k = 0; k < F.length; k++) {
    if (F[k][a] > F[k][b]) return false;
    isAhead ||= F[k][a] < F[k][b];
  }
  return isAhead;
}

// The queries that no rival dominates. Rivals are halved as in a k-d tree, the better half first.
function undominated(F, queries, rivals, depth = 0) {
  if (queries.length < 4 || rivals.length < 16 || depth > 100) {
    return rowsWhere(queries, (row) => !rivals.some((rival) => dominates(F, rival, row)));
  }
  const f = F[depth % F.length];
  const pivot = f[rivals[Math.floor(rivals.length * ((depth * 0.618) % 1))]];
  const better = rowsWhere(rivals, (row) => f[row] < pivot);
  const worse = rowsWhere(rivals, (row) => f[row] >= pivot);
  const left = undominated(F, queries, better, depth + 1);
  const behind = rowsWhere(left, (row) => f[row] >= pivot);
  const safe = new Set(undominated(F, behind, worse, depth + 1));
  return rowsWhere(left, (row) => f[row] < pivot || safe.has(row));
}

// A dominated design can be the best within the limits, if what dominates it is outside them.
function bestOf(rows) {
  const feasible = rowsWhere(rows, (row) => data.standing[row] <= DOMINATED);
  const doubtful = rowsWhere(feasible, (row) => data.standing[row] === DOMINATED);
  if (!doubtful.length) return feasible;
  const F = data.objectives.map(({ values, sign }) => gathered(values, data.rows, sign));
  const safe = new Set(undominated(F, doubtful, feasible));
  return rowsWhere(feasible, (row) => data.standing[row] === FRONT || safe.has(row));
}

// The distinct ones that are not far off, and their objectives Z, from 0 at best to 1 at worst.
function candidatesAmong(rows) {
  const F = data.objectives.map(({ values, sign }) => gathered(values, rows, sign));
  const all = rows.map((_, i) => i);
  const ranges = F.map(ordinaryRange);
  const isOff = (k, i) => F[k][i] < ranges[k][0] || F[k][i] > ranges[k][1];
  let ordinary = F.reduce((left, _, k) => rowsWhere(left, (i) => !isOff(k, i)), all);
  const hasOutliers = all.length - ordinary.length <= all.length / 4;
  if (!hasOutliers) ordinary = all;

  let kept = all;
  const Z = F.map((f, k) => {
    const [low, high] = extent(gathered(f, ordinary));
    if (hasOutliers) kept = rowsWhere(kept, (i) => !(f[i] > high && isOff(k, i)));
    const span = high / 2 - low / 2 || 0.5;
    return f.map((value) => Math.round(clamped((value / 2 - low / 2) / span, 0, 1) * GRID) / GRID);
  });
  const [hashes, seen] = [new Float64Array(all.length), new Set()];
  Z.forEach((z, k) => {
    const weight = Math.sin(k + 1); // of which no whole multiples cancel
    for (let i = 0; i < z.length; i++) hashes[i] += weight * z[i];
  });
  kept = rowsWhere(kept, (i) => seen.size < seen.add(hashes[i]).size);
  return { rows: kept.map((i) => rows[i]), Z: Z.map((z) => gathered(z, kept)) };
}

function squaredDistances(Z, point) {
  const sums = new Float64Array(Z[0].length);
  Z.forEach((z, k) => {
    const centre = point[k];
    for (let i = 0; i < z.length; i++) sums[i] += (z[i] - centre) * (z[i] - centre);
  });
  return sums;
}

// For each candidate the nearest of the centres, and its squared distance.
function nearest(Z, centres) {
  const [owner, gaps] = [new Int32Array(Z[0].length), new Float64Array(Z[0].length).fill(Infinity)];
  centres.forEach((centre, c) => {
    const own = squaredDistances(Z, Z.map((z) => z[centre]));
    for (let i = 0; i < own.length; i++) {
      if (own[i] < gaps[i]) {
        gaps[i] = own[i];
        owner[i] = c;
      }
    }
  });
  return { owner, gaps };
}

// Each centre moves to the middle one of those that it is nearest to. The largest group is first.
function spread(Z, first, n) {
  let centres = [first];
  while (centres.length < n) {
    const { gaps } = nearest(Z, centres);
    centres.push(gaps.indexOf(extent(gaps)[1]));
  }
  let groups;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { owner } = nearest(Z, centres);
    const [sizes, gaps] = [new Int32Array(n), new Float64Array(owner.length)];
    for (let i = 0; i < owner.length; i++) sizes[owner[i]]++;
    for (const z of Z) {
      const means = new Float64Array(n);
      for (let i = 0; i < z.length; i++) means[owner[i]] += z[i];
      for (let c = 0; c < n; c++) means[c] /= sizes[c];
      for (let i = 0; i < z.length; i++) gaps[i] += (z[i] - means[owner[i]]) ** 2;
    }
    groups = Array.from(sizes, (size) => ({ size, middle: null, gap: Infinity }));
    for (let i = 0; i < gaps.length; i++) {
      if (gaps[i] < groups[owner[i]].gap) Object.assign(groups[owner[i]], { middle: i, gap: gaps[i] });
    }
    const before = centres;
    centres = groups.sort((a, b) => a.middle - b.middle).map((group) => group.middle);
    if (centres.every((centre, c) => centre === before[c])) break;
  }
  return groups.sort((a, b) => b.size - a.size).map((group) => group.middle);
}

// The compromise, and then up to n other rows that stand for all the best of these.
function picksAmong(within, n) {
  const best = bestOf(within);
  if (!best.length) return [];
  const { rows, Z } = candidatesAmong(best);
  const [worst, sums] = [new Float64Array(rows.length), new Float64Array(rows.length)];
  for (const z of Z) {
    for (let i = 0; i < z.length; i++) {
      worst[i] = Math.max(worst[i], z[i]);
      sums[i] += z[i];
    }
  }
  const [least] = extent(worst);
  const tied = rowsWhere(rows.map((_, i) => i), (i) => worst[i] === least);
  const compromise = tied.reduce((a, b) => (sums[b] < sums[a] ? b : a));
  const others = n && rows.length > 1 ? spread(Z, tied[0], Math.min(n, rows.length)) : [];
  return [...new Set([compromise, ...others])].map((i) => rows[i]);
}
