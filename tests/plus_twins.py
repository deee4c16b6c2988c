"""The twins of the selection in `plus`. They round to single precision where the kernels do."""

from itertools import pairwise

import numpy as np

from .twins import (
    crossed,
    least_per_owner,
    non_dominated,
    pbi,
    squared_euclidean,
    total,
    uniform,
    unit,
    without_diagonal,
)


def rough_log(x):
    half, exponent = np.frexp(x)
    cell = np.floor(256 * half) / 128
    r = (2 * half - cell) * (1 / cell)
    series = r * (1 - r * (0.5 - r * (1 / 3 - r / 4)))
    return (exponent - 1) * np.log(2) + np.log(cell) + series


def halves(views, rows, n_lower):
    """Both parts of the rows, and for every row whether it would be in the lower one."""
    sample = np.arange(32) * (len(rows) // 32)
    gaps = views[rows[sample[:16]]] - views[rows[sample[16:] + 1]]
    bits = views[:, total((gaps**2).T).argmax()].view(np.int32)
    keys = np.int64(np.where(bits < 0, bits ^ 2**31 - 1, bits) >> 3) * 2**32 + np.arange(len(bits))
    is_lower = keys <= np.sort(keys[rows])[n_lower - 1]
    return rows[is_lower[rows]], rows[~is_lower[rows]], is_lower


def branches(views, rows, sample):
    if len(sample) == 32:
        return [rows]
    lower, upper, is_lower = halves(views, sample, len(sample) // 2)
    return branches(views, rows[is_lower[rows]], lower) + branches(
        views, rows[~is_lower[rows]], upper
    )


def sectors_of(views, rows):
    n_sectors = -(-len(rows) // 128)
    edges = np.arange(n_sectors + 1) * len(rows) // n_sectors
    for level in range(1, (n_sectors - 1).bit_length() + 1):
        cuts = edges[np.arange(2**level + 1) * n_sectors >> level]
        for left, cut, right in zip(cuts[:-1:2], cuts[1::2], cuts[2::2], strict=True):
            if left < cut < right:
                rows[left:right] = np.concatenate(halves(views, rows[left:right], cut - left)[:2])
    return np.split(rows, edges[1:-1])


def split(F, ideal, per_unit, key):
    """The order, the sectors' edges, and the most in one."""
    n, m = F.shape
    if n <= 640:
        return np.arange(n), np.array([0, n]), n
    U = np.minimum((F - ideal) * per_unit, 1e290)
    shares = np.float32(U * (1 / total(np.insert(U, 0, 1e-6, axis=1)))[:, None] + 1e-6)
    views = total(shares[:, None] * np.float32(uniform(key, m, 16) - 0.5).T)
    size = 32 << (n // 2048).bit_length()
    parts = branches(views, np.arange(n), np.arange(size) * n // size)
    sectors = [sector for rows in parts for sector in sectors_of(views, rows)]
    return np.concatenate(sectors), np.cumsum([0, *map(len, sectors)]), 128


def groups(edges, most, present):
    """The members of sectors side by side, as many as fit in one."""
    joined = []
    for left, right in pairwise(edges):
        members = left + np.flatnonzero(present[left:right])
        if joined and len(joined[-1]) + len(members) <= most:
            members = np.concatenate((joined.pop(), members))
        joined.append(members)
    return joined


def dominates(y, x):
    return (y <= x).all(axis=-1) & (y < x).any(axis=-1)


def find_dominated(S, heights, eligible):
    n, n_witnesses = len(S), min(len(S), 4096)
    bins = (S[(2 * np.arange(64) + 1) * n // 128] < S[:, None]).sum(axis=1)
    stretches = pairwise(np.arange(n_witnesses + 1) * n // n_witnesses)
    witnesses = np.array([left + heights[left:right].argmin() for left, right in stretches])
    below = np.greater_equal(*crossed(bins, bins[witnesses])).all(axis=2)
    suspects = [witnesses[own] for own in below]
    beaten = [dominates(S[own[:16]], x).any() for own, x in zip(suspects, S, strict=True)]
    return eligible & ~np.array(beaten), np.array([len(own) for own in suspects])


def with_hubs(logs, heights, sectors, present, is_thin=False):
    """For each group: its members, those and its guests, and log(1 + Ir) between them."""
    (n, m), (edges, most), hubs = logs.shape, sectors, []
    joined = groups(edges, max(most, 512 * (m >= 6 and n > 8192)), present)
    if (m >= 6 or is_thin) and len(joined) > 1:
        sample = np.arange(0, n, n // 4097 + 1)
        piles = (pile[present[pile]] for pile in (sample[turn::64] for turn in range(64)))
        hubs = [pile[heights[pile].argmin()] for pile in piles if len(pile)]
    for own in filter(len, joined):
        rows = np.array([*own, *(hub for hub in hubs if hub not in own)])
        x, y = crossed(logs[rows], logs[rows])
        yield own, rows, without_diagonal((y - x).max(axis=2))[: len(own)]


def exit_times(gaps, free, most, caps=np.inf, sums=None):
    """The gap at which each row leaves, as the most crowded of the `free` go one at a time."""
    gaps, free, times = gaps.astype(float), free.copy(), np.full(len(gaps), np.inf)
    caps = np.broadcast_to(caps, len(gaps))
    nearest = gaps.min(axis=1)
    for _ in range(most):
        keys = np.where(free, np.minimum(nearest, caps), np.inf)
        i = keys.argmin()
        if keys[i] == np.inf:
            break
        j = gaps[i].argmin() if nearest[i] < caps[i] else i
        loser = j if sums is not None and free[j] and sums[j] > sums[i] else i
        times[loser], free[loser], stale = keys[i], False, gaps[:, loser] == nearest
        gaps[:, loser] = np.inf
        nearest[stale] = gaps[stale].min(axis=1)
    return times


def rank_locally(logs, heights, sectors, eligible, n):
    front, depth = find_dominated(logs, heights, eligible)
    fitness, times = np.zeros((2, len(logs)))
    share = 0.75 * n / front.sum() if front.sum() > n else 1
    for own, rows, gaps in list(with_hubs(logs, heights, sectors, front)):
        for i, member in enumerate(own):
            fitness[member] = gaps[i].min()
            if fitness[member] <= 0 and dominates(logs[rows[gaps[i].argmin()]], logs[member]):
                front[member], depth[member], gaps[:, i] = False, 1, np.inf
        size = front[own].sum()
        times[own] = exit_times(gaps, front[own], size - int(share * size))
    return front, depth, fitness, times


def local_mates(logs, heights, sectors, survivors, is_thin):
    mates = np.full(len(logs), -1)
    for own, rows, gaps in with_hubs(logs, heights, sectors, survivors, is_thin):
        mates[own] = np.where(gaps.min(axis=1) < np.inf, rows[gaps.argmin(axis=1)], -1)
    return np.where(mates < 0, -1, np.cumsum(survivors)[mates] - 1)[survivors]


def refine_depth(depth, logs, edges):
    parts = (crossed(own, own) for own in np.split(logs, edges[1:-1]))
    return depth + 16 * np.hstack([(y <= x).all(axis=2).sum(axis=1) for x, y in parts])


def mask_earliest(times, members, n):
    chosen = np.zeros(len(times), bool)
    chosen[np.flatnonzero(members)[np.argsort(times[members], kind="stable")[: max(n, 0)]]] = True
    return chosen


def thin_locally(Z, points, sectors, present, pinned, n, nearby=None):
    caps, singles = np.full(len(points), np.inf), np.float32(np.minimum(points, 1e15))
    if nearby is not None:
        caps[nearby >= 0] = total((points - points[nearby]) ** 2)[nearby >= 0]
    while (size := present.sum()) > n:
        times = np.zeros(len(points))
        for own in filter(len, groups(*sectors, present)):
            gaps = without_diagonal(squared_euclidean(singles[own], singles[own]))
            times[own] = exit_times(gaps, ~pinned[own], len(own), caps[own], total(Z[own]))
        present = present & ~mask_earliest(times, present & ~pinned, size - max(n, size // 6))
    return present


def quartiles(F, ideal, which):
    sample = (F - ideal)[:: max(len(F) // 64, 1)]
    sample = -np.sort(-sample * (sample < sample.max(axis=0) * (1 - 1e-6)), axis=0)
    return sample[(len(sample) - 1) * which // 4]


def ordinary_units(F, ideal, scale, floor):
    shares = np.minimum((F - ideal) * (1 / scale), 2)
    most = shares.max(axis=1)
    is_pole = total(shares) - most <= np.minimum(most, 0.02)
    wide = 8 * quartiles(F, ideal, 1)
    with np.errstate(over="ignore"):
        in_units = (F - ideal) / np.where(wide > 1e-300, np.minimum(wide, scale), scale)
    own = in_units[np.arange(len(F)), shares.argmax(axis=1)]
    is_pole &= own >= np.minimum(in_units.max(axis=1), 0.02)
    poles = np.eye(F.shape[1])[shares.argmax(axis=1)] * is_pole[:, None]
    caps = np.vstack((scale, wide, 4 * poles * (F - ideal)))
    trust = most[is_pole] / (1 / 200)
    units = np.maximum(np.where(caps > 1e-300, caps, np.inf).min(axis=0), floor)
    return units, trust[trust > 1e-300].min(initial=1)


def find_extremes(P, near_best, chosen):
    good = np.maximum(P.min(axis=0), near_best) >= P
    return np.isin(
        range(len(P)), np.where(good.T, np.where(chosen, -1, total(P)), np.inf).argmin(1)
    )


def by_rays(Z, members, front, W, theta):
    """Each ray's choice, and each member's ray and squared chord to it."""
    chords = squared_euclidean(unit(Z[members]), unit(W))
    owner = chords.argmin(axis=1)
    scores = pbi(Z[members], unit(W)[owner], theta)
    scores[~front[members] & np.isin(owner, owner[front[members]])] = np.inf
    return least_per_owner(scores, owner), owner, chords.min(axis=1)


def choose(P, logs, heights, sectors, near_best, n, W, progress, generation, with_refill):
    """The survivors of a pool in its sectors' order, and the steps that ran."""
    (size, m), everyone = P.shape, np.ones(len(P), bool)
    exploring = progress < 0.05 or (generation < 25 and progress < 0.5)
    by_angle = m > 3 and 1 - progress > 0.025 - 4 / generation
    eligible = non_dominated(P) if progress == 1 else everyone
    front, depth, fitness, times = rank_locally(
        logs, heights, sectors, eligible, size if exploring else n
    )
    theta, steps = 5 + 10 * m * progress**2, {"few on the front"} if front.sum() <= n else set()

    def thin(Z, present, pinned, nearby=None):
        reach = 256 * 4 ** ((n - pinned.sum() > n / 4) * (int(m > 3) + int(progress > 0.85)))
        points, wider = unit(Z) if by_angle else Z, (sectors[0], max(sectors[1], reach))
        return thin_locally(Z, points, wider, present, pinned, n, nearby)

    def add_extremes(Z, chosen):
        best = find_extremes(P, near_best, chosen)
        steps.update(["truncate"] * int((chosen | best).sum() > n))
        return thin(Z, chosen | best, best & (best.sum() <= n))

    if exploring:
        chosen = add_extremes(P, np.isin(range(size), by_rays(P, everyone, front, W, theta)[0]))
        sample = np.sort(1024 + np.float64(logs[front][:: front.sum() // 1024 + 1]), axis=0)
        behind = (logs - (sample[len(sample) // 2] - 1024)).max(axis=1)
        unfitness = np.where(front, 1 / (1 + fitness * front), 1024 + behind)
        chosen |= mask_earliest(unfitness, ~chosen, with_refill * (n - chosen.sum()))
        return chosen, {"exploring", *steps}
    if front.sum() <= n:
        chosen = add_extremes(P, front)
        if chosen.sum() < n:
            depth = (
                refine_depth(depth, logs, sectors[0]) if m <= 3 or len(sectors[0]) > 2 else depth
            )
            last = np.sort(depth[~chosen])[n - chosen.sum() - 1]
            chosen = thin(P, chosen | (depth <= last), chosen | (depth < last))
        return chosen, {"thin front", *steps}

    sample = np.sort(times[front][:: front.sum() // 1024 + 1])
    first = sample[(front.sum() - n) * len(sample) // front.sum()]
    corner = P[front & (times >= first)].max(axis=0)
    inside, Z = front & (corner >= P).all(axis=1), P / corner
    winners, owner, chords = by_rays(Z, inside, front, W, theta)
    members, nearby = np.flatnonzero(inside), np.full(size, -1)
    if with_refill and len(winners) < min(n, 0.5 * len(W)):
        spacings = without_diagonal(squared_euclidean(unit(W), unit(W))).min(axis=1)
        winners = winners[chords[winners] < 0.8**2 * np.sort(spacings)[len(W) // 2]]
        steps.add("release")
    else:
        nearby[members] = members[winners[(owner[:, None] == owner[winners]).argmax(axis=1)]]
    chosen = add_extremes(Z, np.isin(range(size), members[winners]))
    if with_refill and chosen.sum() < n:
        chosen = thin(Z, chosen | inside, chosen, nearby)
        steps.add("refill")
    return chosen, {"settled", *steps}


def select_plus(F, n, ideal, W, scale, progress, generation, with_refill):
    """The `plus` variant of docs/algorithm.md. Also says which of its steps ran."""
    m = F.shape[1]
    if not len(scale):
        scale = np.where(F.max(axis=0) > ideal, F.max(axis=0) - ideal, 1)[None]
    scale, floor = scale[0], scale[1] if len(scale) > 1 else 1e-11 * quartiles(F, ideal, 3)
    units, trust = ordinary_units(F, ideal, scale, floor)
    order, *sectors = split(F, ideal, 1 / units, generation)
    P = np.minimum((F[order] - ideal) * (1 / scale), 1e30) + 1e-6
    blend = trust * (0.02 + 0.024 * min(m, 15) * (1 - progress) ** 4.0)
    share = 1e-6 + blend * np.minimum(total(P) / m, 0.4)
    logs = rough_log(np.minimum((F[order] - ideal) * (1 / units), 1e290) + share[:, None])
    logs, heights = np.float32(logs), total(logs)

    near, fall = 0.005 if m > 2 else 1e-5, max(0.9, 1 - 0.9 / m**2)
    chosen, steps, near_best = np.ones(len(F), bool), set(), 1e-6 + near * units / scale
    if len(F) > n:
        chosen, steps = choose(
            P, logs, heights, sectors, near_best, n, W, progress, generation, with_refill
        )
    is_thin = len(F) <= n or "few on the front" in steps
    survivors, mates = order[chosen], local_mates(logs, heights, sectors, chosen, is_thin)

    ranges = F[survivors].max(axis=0) - ideal
    shared = scale * np.exp(np.log((ranges / scale).clip(1 / 30, 30))[ranges > 0].sum() / m)
    slow = ranges.clip(fall * shared, 1.03 * shared).clip(ranges / 30, ranges * 30)
    floor = np.minimum(floor, 1e-11 * ranges.max())
    scales = np.vstack((np.where(ranges > 0, slow, scale).clip(floor), floor))
    return survivors, mates, ideal, scales, steps - {"few on the front"}
