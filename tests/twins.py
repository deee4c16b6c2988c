"""Slow, obvious NumPy forms of the kernels, with whole matrices and no pruning.

Sums run left to right, as the kernels' do, so that a tie is a tie in both.
"""

import numpy as np


def total(terms):
    return sum(np.moveaxis(terms, -1, 0))


def crossed(A, B):
    """Each row of A against each of B. By columns, NumPy goes over the last axis much sooner."""
    return np.asfortranarray(A)[:, None], np.asfortranarray(B)[None]


def without_diagonal(matrix):
    return np.where(np.eye(len(matrix), dtype=bool), np.inf, matrix)


def ir_matrix(S):
    x, y = crossed(S, S)
    values = np.where((y > x).any(axis=2), (y / x).max(axis=2) - 1, -((x / y).max(axis=2) - 1))
    return without_diagonal(values)


def non_dominated(F):
    x, y = crossed(F, F)
    return ~((y <= x).all(axis=2) & (y < x).any(axis=2)).any(axis=1)


def hopeful_children(F, parents, violation):
    n, kept = min(len(F), len(parents)), violation[len(parents) :] == 0
    beaten = (parents[:n] <= F[:n]).all(axis=1) & (parents[:n] < F[:n]).any(axis=1)
    kept[:n] &= ~(beaten & (violation[:n] == 0))
    return np.flatnonzero(kept)


def squared_euclidean(A, B):
    return total(np.subtract(*crossed(A, B)) ** 2)


def minkowski(A, B):
    return total(np.float_power(np.abs(np.subtract(*crossed(A, B))), 1 / A.shape[1]))


def unit(points):
    return points * (1 / np.sqrt(total(points**2)))[:, None]


def along_and_across(Z, units):
    along = total(Z * units)
    return along, np.sqrt(total((Z - along[:, None] * units) ** 2))


def pbi(Z, units, theta):
    along, across = along_and_across(Z, units)
    return along + theta * across


def extension_distance(Z, units):
    diagonal = np.full(Z.shape[1], 1 / np.sqrt(Z.shape[1]))
    return along_and_across(Z, units)[1] - along_and_across(Z, diagonal)[1]


def least_per_owner(scores, owner):
    groups = (np.flatnonzero(owner == point) for point in np.unique(owner))
    return np.sort([group[scores[group].argmin()] for group in groups])


def thin(distances, n, pinned=(), merit=None):
    """The indices left after removing the most crowded until n remain."""
    distances = without_diagonal(distances)
    left = np.ones(len(distances), bool)
    removable = ~np.isin(np.arange(len(left)), pinned)
    keys = np.where(removable, distances.min(axis=1), np.inf)
    while left.sum() > n:
        i = keys.argmin()
        j = distances[i].argmin()
        if keys[i] == distances[i, j]:  # or else its nearest has gone since
            loser = j if merit is not None and removable[j] and merit[j] < merit[i] else i
            left[loser], distances[:, loser], keys[loser] = False, np.inf, np.inf
        else:
            keys[i] = distances[i, j]
    return np.flatnonzero(left)


def truncate(Z, selected, spared, n):
    pinned = np.flatnonzero(np.isin(selected, spared)) if len(spared) <= n else ()
    return selected[thin(minkowski(Z[selected], Z[selected]), n, pinned)]


def refill(Z, selected, fitness, n):
    centred = Z - (total(Z) / Z.shape[1])[:, None]
    return thin(squared_euclidean(centred, centred), n, selected, fitness)


def splitmix(stream, place):
    z = stream + (np.asarray(place, np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


def words(key, n_rows, n_columns):
    streams = splitmix(splitmix(np.array([key], np.uint64), [0]), np.arange(n_rows))
    return splitmix(streams[:, None], np.arange(n_columns))


def uniform(key, n_rows, n_columns):
    return (words(key, n_rows, n_columns) >> np.uint64(11)) * 2.0**-53


def learn_points(anchors, to_z, n, key):
    while 1 < len(anchors) < n / 2:
        Z = to_z(anchors)
        nearest = without_diagonal(squared_euclidean(Z, Z)).argmin(axis=1)
        pairs = [(i, j) for i, j in enumerate(nearest) if i < j or nearest[j] != i]
        anchors = np.vstack([anchors, *[(anchors[i] + anchors[j]) / 2 for i, j in pairs]])
    draws = uniform(key, n, 1 + anchors.shape[1])[len(anchors) :]
    chosen = anchors[(draws[:, 0] * len(anchors)).astype(int)]
    return np.vstack([anchors, chosen + draws[:, 1:] * np.ptp(anchors, axis=0)])


def mates(ir, survivors):
    """The nearest other survivor. For the dominated it is the nearest of the whole front."""
    front = ir.min(axis=1) >= 0
    eligible = np.where(front[survivors, None], np.isin(np.arange(len(ir)), survivors), front)
    values = np.where(eligible, ir[survivors], np.inf)
    place = np.full(len(ir), -1)
    place[survivors] = np.arange(len(survivors))
    return np.where(values.min(axis=1) < np.inf, place[values.argmin(axis=1)], -1)


def select_paper(F, n, ideal, W, learned, progress, with_refill, key):
    """Steps 3 to 7 of docs/algorithm.md. Also says which of them ran."""
    m = F.shape[1]
    span = (F - ideal).max(axis=0)
    offset = 1e-6 * np.where(span > 0, span, 1)
    S = F - ideal + offset
    ir = ir_matrix(S)
    fitness = ir.min(axis=1)
    front = np.flatnonzero(fitness >= 0)
    if len(front) <= n:
        survivors = np.sort(np.argsort(-fitness, kind="stable")[:n])
        return survivors, mates(ir, survivors), ideal, learned, {"fittest"}

    corner = S[front[thin(ir[np.ix_(front, front)], n)]].max(axis=0)
    candidates = front[(S[front] <= corner).all(axis=1)]

    def to_z(values):
        return (values - ideal + offset) / corner

    Z = to_z(F[candidates])
    owner = squared_euclidean(unit(Z), unit(W)).argmin(axis=1)
    selected = winners = least_per_owner(pbi(Z, unit(W)[owner], 5 * m * progress), owner)

    irregular = len(selected) < 0.8 * len(W)
    steps = {"irregular" if irregular else "regular"}
    if irregular:
        R = to_z(learned) if len(learned) else W
        owner = minkowski(Z, R).argmin(axis=1)
        among = ir[np.ix_(candidates, candidates)]
        for x in least_per_owner(extension_distance(Z, unit(R)[owner]), owner):
            y = among[x].argmin()
            selected = np.union1d(selected, [y if among[y, x] > among[x, y] else x])
    if len(selected) > n:
        selected = truncate(Z, selected, winners, n)
        steps.add("truncate")
    if irregular:
        learned = learn_points(F[candidates[selected]], to_z, n, key)
    if with_refill and len(selected) < n:
        selected = refill(Z, selected, fitness[candidates], n)
        steps.add("refill")
    return candidates[selected], mates(ir, candidates[selected]), ideal, learned, steps


def update_tally(tally, kinds, survivors, first_child):
    survived = kinds[survivors[survivors >= first_child] - first_child]
    counts = (np.bincount(own.clip(-1, 4) % 6, minlength=6) for own in (kinds, survived))
    return 0.9 * tally + np.transpose(list(counts))


def update_drift(trend, X):
    centre = X[:: -(-len(X) // 4096)].mean(axis=0)
    return np.vstack((centre, np.nan_to_num(centre - trend[0])))


def drift(children, trend, share, xl, xu, integer, scale, key):
    """The children, and which of them have drifted."""
    draws = uniform(2**59 + key, len(children), 2 + len(xl))
    steps, drifts = 4 * draws[:, 1:2] * trend[1], draws[:, :1] < share
    factors = np.exp(np.divide(steps, trend[0], out=0 * steps, where=scale == 1))
    moved = np.where(scale == 1, children * factors, children + steps)
    moved = np.where(integer, np.floor(moved + draws[:, 2:]), moved).clip(xl, xu)
    return np.where(drifts & (scale != 2), moved, children), drifts[:, 0]


def relative_violation(G, violation):
    counts = (violation > 0) & (violation < np.inf)
    excess = np.where(counts[:, None] & (G > 0), G, 0)
    medians = [np.sort(own[own > 0])[np.sum(own > 0) // 2] if own.any() else 1 for own in excess.T]
    with np.errstate(over="ignore"):
        totals = total(np.minimum(excess / medians, 1e300))
    return np.where(totals > 0, totals, violation)


def choose_mates(neighbours, n_children, p_neighbour, moved, key):
    n, draws = len(neighbours), uniform(key, n_children, 4)
    turn = np.arange(n_children)
    first = np.where(turn < n_children // n * n, turn % n, (draws[:, 2] * n).astype(int))
    to_neighbour = (draws[:, 0] < p_neighbour) & (neighbours[first] >= 0)
    mate = np.where(to_neighbour, neighbours[first], draws[:, 1] * n).astype(int)
    return np.column_stack(
        [first, mate, np.where(draws[:, 3] < moved, 2, mate != neighbours[first])]
    )


def on_scale(X, scale):
    return np.log(X, out=X.copy(), where=scale == 1)


def off_scale(X, scale):
    return np.exp(X, out=X.copy(), where=scale == 1)


def vary(X, matings, xl, xu, integer, scale, key, crossover=(0, 0, 0, 0)):
    """SBX, then polynomial mutation, in their textbook forms. Categories are swapped and drawn."""
    low, high, unordered = xl, xu, scale == 2
    X, xl, xu = (on_scale(values, scale) for values in (X, xl, xu))
    (first, second), is_moved = X[matings.T[:2]], matings[:, 2:] == 2
    n_var = len(xl)
    draws = words(key, len(matings), n_var)
    crosses, negative, expands = (
        draws >> np.uint64(bit) & np.uint64(1) == 1 for bit in (63, 62, 61)
    )
    u = ((draws >> np.uint64(32)) % 2**29 + 1) / 2**30
    u = np.where(expands, 1 - u, u)
    gentle, exchange, jump, leap = crossover
    uniforms = uniform(key, len(matings), 2 * n_var + 3)
    style, jumps, place = uniforms[:, 2 * n_var :].T[..., None]
    power = 1 / 42 if gentle else 1 / 21
    beta = np.where(negative, -1, 1) * np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** power
    beta = np.where((style < exchange) | unordered, np.sign(beta), beta)
    child = np.where(crosses, (first + second) / 2 + beta * (first - second) / 2, first)
    a, b, pull, stride = uniforms.T[:4]
    step = (0.4 + 0.4 * stride[:, None]) * (
        X[(a * len(X)).astype(int)] - X[(b * len(X)).astype(int)]
    )
    step += 0.3 * pull[:, None] * (second - first)
    child = np.where(is_moved, first + step * ~unordered, child)
    child = off_scale(child, scale)
    child = np.clip(np.where(integer, np.rint(child), child), low, high)
    x = on_scale(child, scale)

    mutates, d = draws % 2**32 / 2**32 < 1 / n_var, 21
    if jump:
        mutates = (jumps < jump) & (np.arange(n_var) == np.floor(place * n_var))
        d = 1 if leap else 11
    mutates &= (xl < xu) & ~is_moved
    u, width = uniforms[:, n_var : 2 * n_var], np.where(xl < xu, xu - xl, 1)
    down = (2 * u + (1 - 2 * u) * (1 - (x - xl) / width) ** d) ** (1 / d) - 1
    up = 1 - (2 * (1 - u) + (2 * u - 1) * (1 - (xu - x) / width) ** d) ** (1 / d)
    mutant = np.clip(off_scale(x + np.where(u < 0.5, down, up) * width, scale), low, high)
    step = np.where((child == high) | ((u < 0.5) & (child > low)), -1, 1)
    whole = np.where(np.rint(mutant) == child, child + step, np.rint(mutant))
    other = xl + np.floor(u * width)
    whole = np.where(unordered, other + (other >= child), whole)
    return np.where(mutates, np.where(integer, whole, mutant), child)


def sample(n, xl, xu, integer, scale, key):
    low, high = on_scale(xl, scale), on_scale(xu + integer, scale)
    width = np.where(scale == 1, high - low, xu - xl + integer)
    X = off_scale(low + uniform(key, n, len(xl)) * width, scale)
    return np.clip(np.where(integer, np.floor(X), X), xl, xu)


def hashes(X):
    code = np.zeros(len(X), np.uint64)
    for k, column in enumerate((X + 0.0).view(np.uint64).T):
        code = splitmix(code ^ column, [k])
    return code.view(np.int64)


def renew(children, X, neighbours, box, evaluated, key):
    """On whole variables alone. Returns the children, and those that are still repeats."""
    children, known, repeats = children.copy(), set(map(tuple, evaluated)), range(len(children))

    def claim(child, x):
        if new := tuple(x) not in known:
            known.add(tuple(x))
            children[child] = x
        return new

    tries = children.copy()
    for attempt in [None, *range(0 if len(X) else 32, 40)]:
        n = len(repeats)
        if attempt is not None and attempt < 8:
            matings = choose_mates(neighbours, n, 0.7, 0, key + 2 * attempt)
            tries = vary(X, matings, *box, key + 2 * attempt + 1)
        elif attempt is not None and attempt < 32:
            tries = vary(tries, np.outer(np.arange(n), [1, 1, 0]), *box, key + 2 * attempt)
        elif attempt is not None:
            tries = sample(n, *box, key + 2 * attempt)
        failed = [not claim(child, x) for child, x in zip(repeats, tries, strict=True)]
        repeats, tries = np.array(repeats)[failed], tries[failed]
        if not len(repeats):
            return children, []

    space = box.xl + np.indices((box.xu - box.xl + 1).astype(int)).T.reshape(-1, len(box.xl))
    onward = iter(np.roll(space, -1 - (space == tries[0]).all(axis=1).argmax(), axis=0))
    return children, [child for child in repeats if not any(claim(child, x) for x in onward)]


def exact_volume(corners):
    subsets = (np.arange(1, 2 ** len(corners))[:, None] >> np.arange(len(corners)) & 1).astype(bool)
    return -sum((-1) ** chosen.sum() * corners[chosen].min(axis=0).prod() for chosen in subsets)


def hit_rate(corners, n_samples):
    logs, samples = np.log(corners).sum(axis=1), uniform(0, n_samples, corners.shape[1])
    corners, sums = (
        corners[np.argsort(-logs, kind="stable")],
        np.logaddexp.accumulate(-np.sort(-logs)),
    )
    if sums[-1] >= 0:
        return (samples[:, None] <= corners).all(axis=2).any(axis=1).mean(), 0
    source = np.searchsorted(np.exp(sums - sums[-1]) * n_samples, np.arange(n_samples) + 0.5)
    first = ((samples * corners[source])[:, None] <= corners).all(axis=2).argmax(axis=1)
    return (first == source).mean(), sums[-1]


def volume_gains(corners, chosen):
    """What each row would add, counted in the cells of a grid through the chosen corners."""
    edges = [np.unique([0, *column[chosen], column.max()]) for column in corners.T]
    cells = np.indices([len(own) - 1 for own in edges]).reshape(len(edges), -1)
    low, high = (
        np.array([e[c + up] for e, c in zip(edges, cells, strict=True)]).T for up in (0, 1)
    )
    free = ~(high[:, None] <= corners[chosen]).all(axis=2).any(axis=1)
    sides = np.minimum(corners[:, None], high[free]) - low[free]
    return np.maximum(sides, 0).prod(axis=2).sum(axis=1)


def by_distance(points, first, n):
    gaps, chosen = squared_euclidean(points, points), [first]
    while len(chosen) < n:
        nearest = gaps[chosen].min(axis=0)
        nearest[chosen] = -1
        chosen.append(nearest.argmax())
    return chosen
