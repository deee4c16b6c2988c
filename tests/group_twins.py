"""Plain forms of the kernels for permutations, subsets and shares, on lists and whole arrays."""

import math

import numpy as np

ORDER, SUBSET, SHARES = range(3)
N_MOVES = 8, 5, 6


def bits(stream, place):
    z = (stream + (place + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


class Stream:
    def __init__(self, word):
        self.word = word

    @classmethod
    def of_row(cls, key, row):
        return cls(bits(bits(key, 0), row))

    def branch(self, place):
        return Stream(bits(self.word, place))

    def uniform(self, place):
        return (bits(self.word, place) >> 11) * 2.0**-53

    def below(self, place, n):
        return int(self.uniform(place) * n)

    def one_of(self, place, items):
        return items[self.below(place, len(items))]


def reversed_between(x, first, last):
    return x[:first] + x[first : last + 1][::-1] + x[last + 1 :]


def two_places(n, stream):
    i = stream.below(0, n)
    return i, (i + 1 + stream.below(1, n - 1)) % n


def move_order(move, x, y, stream):
    x, n, (i, j) = list(x), len(x), two_places(len(x), stream)
    name = ("swap", "reverse", "shift", "reorder", "cycle", "place", "link", "carry")[move]
    length, side = int(n ** stream.uniform(2)), stream.below(3, 2)
    differing = [k for k in range(n) if x[k] != y[k]]
    links = [sorted((x.index(y[k]), x.index(y[(k + 1) % n]))) for k in range(n)]
    lacking = [(a, b) for a, b in links if b - a not in (1, n - 1)]
    if name == "swap":
        x[i], x[j] = x[j], x[i]
    elif name == "shift":
        x.insert((i + length * (2 * side - 1)) % n, x.pop(i))
    elif name == "reorder":
        first = stream.below(3, n - length)
        x[first : first + length + 1] = sorted(x[first : first + length + 1], key=y.index)
    elif name == "carry":
        length = int(((n + 1) // 2) ** stream.uniform(2))
        carried = [y[(i + k * (1 - 2 * side)) % n] for k in range(1, length + 1)]
        x = [item for item in x if item not in carried]
        x[x.index(y[i]) + 1 : x.index(y[i]) + 1] = carried
    elif name == "link" and lacking:
        a, b = stream.one_of(2, lacking)
        x = reversed_between(x, a + side, b - 1 + side)
    elif name in ("cycle", "place") and differing:
        place = stream.one_of(2, differing)
        while x[place] != y[place]:
            source = x.index(y[place])
            x[place], x[source] = x[source], x[place]
            place = source if name == "cycle" else place
    else:
        x = reversed_between(x, min(i, j), max(i, j))
    return x


def cross_orders(x, y, stream):
    first, last = sorted((stream.below(4, len(x)), stream.below(5, len(x))))
    kept = x[first : last + 1]
    rest = [item for item in y[last + 1 :] + y[: last + 1] if item not in kept]
    child = np.roll(kept + rest, first).tolist()
    return reversed_between(child, *sorted(two_places(len(x), stream)))


def move_subset(move, x, y, least, most, stream):
    x, y, n, size = np.array(x), np.array(y), len(x), int(sum(x))
    name = ("flip", "swap", "borrow one", "borrow both", "cross")[move]
    outs = np.flatnonzero(x > y if move >= 3 else x).tolist()
    ins = np.flatnonzero(x < y if move >= 2 else 1 - x).tolist()
    if not ((outs or ins) if name == "cross" else (outs and ins)):
        outs, ins = np.flatnonzero(x).tolist(), np.flatnonzero(1 - x).tolist()
        name = name if name == "flip" else "swap"
    n_out, n_in = min(len(outs), 1), min(len(ins), 1)
    if name == "flip":
        n_out, n_in = (1, 0) if stream.below(0, n) < size else (0, 1)
    elif name == "cross":
        heads = [stream.uniform(k) < 0.5 for k in range(len(outs) + len(ins))]
        n_out, n_in = sum(heads[: len(outs)]), sum(heads[len(outs) :])
    n_in = min(np.clip(size - n_out + n_in, least, most) - size + n_out, len(ins))
    n_in = max(n_in, 0)
    n_out = size + n_in - np.clip(size - n_out + n_in, least, most)
    if name == "flip" and not n_out + n_in and 0 < size < n:
        n_out = n_in = 1
    for items, count, value, first in (outs, n_out, 0, n), (ins, n_in, 1, 2 * n):
        for k in range(count):
            drawn = k + stream.below(first + k, len(items) - k)
            items[k], items[drawn] = items[drawn], items[k]
        x[items[:count]] = value
    return x


def normalised(x, spare, most, total):
    x = np.where(x > x.clip(0).sum() * min(1e-4, 0.01 / len(x)), x, 0)
    x[np.argsort(x, kind="stable")[: len(x) - most]] = 0
    return x * total / x.sum() if x.any() else spare


def move_shares(move, x, y, a, b, stream):
    x, y, draw, other = np.array(x), np.array(y), stream.uniform(0), stream.uniform(1)
    name = ("line", "difference", "scale", "transfer", "borrow", "prune")[move]
    if name == "line":
        return x + (1.5 * draw - 0.5) * (y - x)
    if name == "difference":
        return x + draw * (a - b) * (x > 0)
    i = stream.one_of(2, np.flatnonzero(x))
    if name == "scale":
        x[i] *= 0 if other < 0.3 else math.exp(2 * draw - 1)
    elif name == "prune":
        x -= draw * x[i]
    else:
        part = x[i] * (1 if other < 0.5 else draw)
        x[i] -= part
        x[stream.one_of(3, np.flatnonzero(y) if name == "borrow" else range(len(x)))] += part
    return x


def parts_of(groups):
    for kind, start, stop, least, most, total in groups:
        yield int(kind), slice(int(start), int(stop)), int(least), int(most), total


def vary_groups(X, matings, groups, moves, key):
    children, kinds, parts = X[matings[:, 0]], matings[:, 2].copy(), list(parts_of(groups))
    for i, (child, mate) in enumerate(zip(children, X[matings[:, 1]], strict=True)):
        stream = Stream.of_row(key, i)
        number = np.searchsorted(moves.chances, stream.uniform(0), "right")
        if number < len(moves.chances):
            (g, move), kinds[i] = moves.table[number], -2 - number
            own = parts[g][1]
            child[own] = moved(parts[g], move, child[own], mate[own], X, stream.branch(1))
        for g, part in enumerate(() if len(moves.chances) else parts):
            child[part[1]] = crossed(part, child[part[1]], mate[part[1]], stream.branch(1 + g))
    return children, kinds


def moved(part, move, x, y, X, stream):
    kind, own, least, most, total = part
    if move == N_MOVES[kind]:
        return y
    if kind == ORDER:
        return move_order(move, x, y.tolist(), stream)
    if kind == SUBSET:
        return move_subset(move, x, y, least, most, stream)
    a, b = (stream.one_of(place, X)[own] for place in (4, 5))
    return normalised(move_shares(move, x, y, a, b, stream), y, most, total)


def crossed(part, x, y, stream):
    if part[0] == ORDER:
        return cross_orders(x.tolist(), y.tolist(), stream)
    for turn, move in enumerate((4, 0) if part[0] == SUBSET else (0, 3)):
        x = moved(part, move, x, y, np.zeros((1, part[1].stop)), stream.branch(turn))
    return x


def draw_subset(n, least, most, stream):
    x, n_wanted = np.zeros(n), least + stream.below(n, most - least + 1)
    for i in range(n):
        x[i] = stream.below(i, n - i) < n_wanted - x.sum()
    return x


def draw_groups(groups, key, n_rows):
    X = np.zeros((n_rows, int(groups[-1, 2])))
    for i, row in enumerate(X):
        for g, (kind, own, least, most, total) in enumerate(parts_of(groups)):
            x, stream, n = row[own], Stream.of_row(key, i).branch(g), own.stop - own.start
            if kind == ORDER:
                for k in range(n):
                    x[k], x[stream.below(k, k + 1)] = x[stream.below(k, k + 1)], k
            elif kind == SUBSET:
                x[:] = draw_subset(n, least, most, stream)
            else:
                n_held = int((most + 1) ** stream.uniform(2 * n + 1))
                sizes = 1e-9 - np.log([1 - stream.uniform(n + 1 + k) for k in range(n)])
                x[:] = normalised(draw_subset(n, n_held, n_held, stream) * sizes, x, most, total)
    return X


def is_valid(X, groups):
    valid = np.ones(len(X), bool)
    for kind, own, least, most, total in parts_of(groups):
        x, n_held = X[:, own], np.count_nonzero(X[:, own], axis=1)
        if kind == ORDER:
            valid &= (np.sort(x, axis=1) == np.arange(x.shape[1])).all(axis=1)
            continue
        valid &= (least <= n_held) & (n_held <= most)
        if kind == SUBSET:
            valid &= np.isin(x, (0, 1)).all(axis=1)
        else:
            valid &= (x >= 0).all(axis=1) & np.isclose(x.sum(axis=1), total, rtol=1e-9, atol=0)
    return valid


def digests(X):
    words = (X + 0.0).view(np.uint64).tolist()
    totals = [sum(map(bits, row, range(len(row)))) % 2**64 for row in words]
    return np.array([divmod(total, 2**32) for total in totals], float)


def best_by_sums(rows, P, weights):
    totals = np.zeros((len(rows), len(weights)), np.float32)
    for values, own in zip(P[rows].T.astype(np.float32), weights.T.astype(np.float32), strict=True):
        totals += np.outer(values, own)
    return rows[totals.argmin(axis=0)]


def favour_leaders(matings, leaders, neighbours, share, key):
    matings = matings.copy()
    for i, mating in enumerate(matings):
        if (stream := Stream.of_row(key, i)).uniform(0) < share:
            own = stream.below(1, len(leaders))
            mate = leaders[stream.one_of(2, neighbours[own])]
            mating[:2] = leaders[own], mating[1] if mate == leaders[own] else mate
    return matings
