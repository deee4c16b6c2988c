"""The tables of docs/speed.md. A time is the best of its rounds, or the median of its turns."""

from collections import defaultdict
from math import log2, nan
from operator import truediv
from statistics import geometric_mean, mean, median

from idea_fast._study.report import table


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ms(seconds):
    return figure(1000 * seconds)


def median_and_spread(seconds):
    spread = f" ({ms(min(seconds))} to {ms(max(seconds))})" if len(seconds) > 1 else ""
    return ms(median(seconds)) + spread


def runs(rows):
    turns, cells = defaultdict(list), []
    for r in rows:
        turns[r["n"], r["m"], r["solver"]].append(r)
    for (n, m, solver), own in turns.items():
        times, r = [turn["generation"] for turn in own], own[0]
        ours = median([turn["generation"] for turn in turns.get((n, m, "idea-fast"), [])] or [nan])
        figures = median_and_spread(times), figure(median(times) / ours), r["n_gen"]
        cells.append((f"{n:,}, {m}", solver, *figures, f"{r['igd']:.4f}", f"{r['our_igd']:.4f}"))
    header = "N, m", "solver", "ms a generation", "times ours", "generations", "its IGD", "our IGD"
    return table(header, cells)


def lead(rows):
    sizes = defaultdict(lambda: defaultdict(list))
    for r in rows:
        sizes[f"{r['n']:,}, {r['m']}"][r["solver"]].append(r)

    def cells(size, solvers):
        times = {name: [r["generation"] for r in own] for name, own in solvers.items()}
        ours, *peers = times.values()
        ratios = [min(theirs) / own for own, *theirs in zip(ours, *peers, strict=True) if theirs]
        columns = (median_and_spread(times[name]) if name in times else "" for name in names)
        igds = ", ".join(f"{own[0]['igd']:.3f}" for own in solvers.values())
        return size, *columns, ratio_and_spread(ratios or [nan]), igds

    names = "plus", "pygmo", "vamos"
    header = "N, m", "`plus`", "pygmo", "VAMOS", "the faster peer over ours", "their IGDs"
    return table(header, map(cells, sizes, sizes.values()))


def published(rows):
    sizes = defaultdict(lambda: defaultdict(list))
    for r in rows:
        sizes[f"{r['n']:,}, {r['m']}"][r["solver"]].append(r["generation"])

    def cells(size, times):
        leads = (map(truediv, times["pygmo"], times[name]) for name in ("paper", "plus"))
        spreads = map(median_and_spread, times.values())
        return size, *spreads, *(ratio_and_spread(list(ratios)) for ratios in leads)

    header = "N, m", "pygmo", "`paper`", "`plus`", "pygmo over `paper`", "pygmo over `plus`"
    return table(header, map(cells, sizes, sizes.values()))


def overhead(rows):
    return cases(rows)


def discrete_fronts(rows):
    leads = [min(list(r["scores"].values())[1:]) / r["scores"]["idea-fast"] for r in rows]
    cells = [
        (r["problem"], *map(figure, [*r["scores"].values(), lead]))
        for r, lead in zip(rows, leads, strict=True)
    ]
    cells.append(("**geometric mean**", *[""] * 4, figure(geometric_mean(leads))))
    return table(("problem", *rows[0]["scores"], "the best peer over ours"), cells)


def discrete_times(rows):
    times = [list(r["times"].values()) for r in rows]
    leads = [(min(theirs) / ours, pymoos / ours) for ours, *theirs, pymoos in times]
    cells = [
        (r["problem"], *map(figure, [*own, *lead]))
        for r, own, lead in zip(rows, times, leads, strict=True)
    ]
    means = map(geometric_mean, zip(*leads, strict=True))
    cells.append(("**geometric mean**", *[""] * 4, *map(figure, means)))
    return table(("problem", *rows[0]["times"], "genoxide over ours", "pymoo over ours"), cells)


def items(rows):
    cells = ((f"`{r['kind']}`", *map(ms, r["times"].values())) for r in rows)
    return table(("variable", *rows[0]["times"]), cells)


def names(rows):
    return cases(rows)


def extremes(rows):
    def cells(r):
        times = ms(r["seconds"] / r["n_gen"]), ms(r["evaluation"])
        return (
            r["m"],
            f"{r['n_var']:,}",
            r["variant"],
            *times,
            *map(figure, (r["distance"], r["igd"])),
        )

    header = "m", "variables", "variant", "ms a generation", "of that the problem"
    return table((*header, "mean distance to the front", "IGD"), map(cells, rows))


def waiting(rows):
    ours = {r["n"]: r["waited"] for r in rows if "grow" in r["solver"]}

    def cells(r):
        over = "" if r["igd"] <= r["target"] else "not in "
        times = figure(r["waited"] / ours.get(r["n"], nan)) if not over else ""
        case = f"{r['n']:,}, {r['m']}", f"{r['target']:.4f}", r["solver"]
        return *case, over + figure(r["waited"]), times, f"{r['igd']:.4f}"

    header = "N, m", "IGD wanted", "solver", "seconds", "times the first", "its IGD"
    return table(header, map(cells, rows))


def growing(rows):
    seeds = defaultdict(list)
    for r in rows:
        seeds[r["problem"].upper()].append(r)
    cells = (
        (
            name,
            f"{mean(r['igd'] for r in own):.3f}",
            f"{max(r['igd'] for r in own):.3f}",
            f"{mean(r['sooner'] for r in own):.1f}",
        )
        for name, own in {**seeds, "**all**": rows}.items()
    )
    header = "problem", "IGD over the fixed one's, mean of 5 seeds", "worst seed", "times sooner"
    return table(header, cells)


def drop_in(rows):
    cells = ((f"{r['n']:,}, {r['m']}", *map(ms, r["times"])) for r in rows)
    return table(
        (
            "N, m",
            "`idea.minimize`",
            "pymoo's `minimize`",
            "with `verbose`",
            "with a callback that reads `opt`",
        ),
        cells,
    )


def page(rows):
    def cells(r):
        brushes, picks = (f"{median(r[k]):.2f} ({max(r[k]):.2f})" for k in ("brushes", "picks"))
        return r["case"], f"{r['size'] / 1e6:.1f}", f"{max(r['loads']):.1f}", brushes, picks

    headings = "MB", "slowest load, s", "a brush is drawn, s", "its picks have followed, s"
    return table(("designs", *headings), map(cells, rows))


def kernels(rows):
    times = defaultdict(dict)
    for r in rows:
        times[r["kernel"], f"{r['n']:,}, {r['m']}"][r["form"]] = r["seconds"]

    def cells(forms):
        ours = forms.get("ours", float("nan"))
        others = (forms.get(form) for form in ("plain Numba", "NumPy"))
        return ms(ours), *(f"{ms(t)} ({figure(t / ours)}x)" if t else "" for t in others)

    header = "kernel", "n, m", "ours, ms", "plain Numba", "NumPy"
    return table(header, ((*key, *cells(forms)) for key, forms in times.items()))


def scans(rows):
    ratios = defaultdict(list)
    for r in rows:
        ratios[r["m"]].append(f"{r['ratio']:.2f}")
    sizes = dict.fromkeys(f"{r['n']:,} points" for r in rows)
    return table(("m", *sizes), ((m, *own) for m, own in ratios.items()))


def growth(rows):
    turns = defaultdict(list)
    for r in rows:
        turns[r["n"], r["m"]].append(r)
    cells = (
        (
            f"{n:,}",
            m,
            median_and_spread([r["generation"] for r in own]),
            f"{own[-1]['megabytes']:.0f}",
        )
        for (n, m), own in turns.items()
    )
    return table(("N", "m", "ms a generation", "peak memory, MB"), cells)


def cliffs(rows):
    ratios = defaultdict(dict)
    for r in rows:
        ratios[r["problem"].upper()][r["variant"], r["m"]] = f"{r['ratio']:.1f}"
    columns = sorted({column for own in ratios.values() for column in own})
    cells = ((name, *(own.get(column, "") for column in columns)) for name, own in ratios.items())
    return table(("problem", *(f"{variant}, m = {m}" for variant, m in columns)), cells)


def million(rows):
    def cells(r):
        return (
            r["variant"],
            f"{r['generation']:.2f}",
            ratio_and_spread(r["ratios"]),
            f"{r['megabytes']:,.0f}",
        )

    header = "variant", "seconds a generation", "times 101,270", "peak memory, MB"
    return table(header, map(cells, rows))


def cores(rows):
    shares, cells = defaultdict(list), []
    for r in rows:
        shares[r["n"], r["m"], r["variant"]] += [r["share"]] if "share" in r else []
    for r in (r for r in rows if "launch" in r):
        own = shares[r["n"], r["m"], r["variant"]] or [nan]
        share, launching = median(own), r["n_launches"] * r["launch"]
        alone = (r["seconds"] - launching) / (share + (1 - share) / r["n_threads"])
        times = (alone * (share + (1 - share) / p) + launching * log2(p) for p in (16, 64))
        measured = (
            f"{share:.0%} ({min(own):.0%} to {max(own):.0%})",
            f"{r['n_launches'] / r['n_gen']:.0f}",
            f"{1e6 * r['launch']:.1f}",
        )
        cells.append(
            (
                f"{r['n']:,}, {r['m']}",
                r["variant"],
                *measured,
                *(f"{r['seconds'] / t:.1f}x" for t in times),
            )
        )
    header = "N, m", "variant", "serial share", "launches a generation", "µs a launch"
    return table((*header, "estimate: 16 cores against these", "64 cores"), cells)


def ratio_and_spread(ratios):
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    return f"{median(ratios):.2f}{spread}"


def sharing(rows):
    scenes = defaultdict(list)
    for r in rows:
        scenes[r["scene"]].append(ratio_and_spread(r["ratios"]))
    sizes = dict.fromkeys("N = {:,}, m = {}".format(*r["case"]) for r in rows)
    return table(("machine", *sizes), ((scene, *cells) for scene, cells in scenes.items()))


def dominance(rows):
    times = {(r["m"], r["points"], r["form"]): r["seconds"] for r in rows}
    cells = (
        (m, points, ms(ours), ms(theirs := times[m, points, "moocore"]), figure(theirs / ours))
        for (m, points, form), ours in times.items()
        if form == "ours"
    )
    return table(("m", "points", "ours, ms", "moocore, ms", "times ours"), cells)


def cases(rows):
    turns = defaultdict(list)
    for r in rows:
        turns[r["case"]].append(r["seconds"] / r["n_gen"])
    first = next(iter(turns.values()))

    def cells(case, times):
        ratios = [own / plain for own, plain in zip(times, first, strict=False)]
        return case, median_and_spread(times), "1" if times is first else ratio_and_spread(ratios)

    header = "case", "ms a generation", "times the first, turn by turn"
    return table(header, map(cells, turns, turns.values()))


def models(rows):
    return cases(rows)


def stages(rows):
    shares = [{name: t / r["seconds"] for name, t in r["stages"].items()} for r in rows]
    names = dict.fromkeys(name for share in shares for name in share)
    lines = [(name, *(f"{s[name]:.0%}" if name in s else "" for s in shares)) for name in names]
    lines.append(("the rest", *(f"{1 - sum(share.values()):.0%}" for share in shares)))
    return table(("stage", *(r["case"] for r in rows)), lines)


def start(rows):
    return table(("case", "seconds"), ((r["case"], f"{r['seconds']:.1f}") for r in rows))


def archives(rows):
    cells = (
        (r["problem"].upper(), r["n_gen"], r["variant"], *(f"{x:.2f}" for x in r["ratios"]))
        for r in rows
    )
    return table(("problem", "generations", "variant", '`"front"`', '`"all"`'), cells)


def busy(rows):
    cells = (
        (
            r["place"],
            r["asynchronous"],
            f"{r['n_eval']:,}",
            f"{r['seconds']:.0f}",
            f"{r['share']:.0%}",
        )
        for r in rows
    )
    return table(("on", "`asynchronous`", "evaluations", "seconds", "the workers are busy"), cells)


def out_of_turn(rows):
    ratios = defaultdict(list)
    for r in rows:
        ratios[f"{r['problem'].upper()}, m = {r['m']}"].append(f"{r['ratio']:.1%}")
    budgets = dict.fromkeys(f"{r['n_eval']:,} evaluations" for r in rows)
    return table(("problem", *budgets), ((name, *own) for name, own in ratios.items()))


SECTIONS = {
    waiting: "The time to a front, set-up included: DTLZ2",
    growing: "`grow=True` on 25 N evaluations, against 100 generations: `plus`, N = 10,626, m = 5",
    lead: "Beside the fastest MOEA/Ds: ms a generation, over 200 generations of DTLZ2",
    published: "Both variants beside pygmo's MOEA/D: ms a generation, on DTLZ2",
    overhead: "What a generation of `paper` costs with next to no members: DTLZ2, m = 5",
    discrete_fronts: "Orders, subsets and shares: IGD+ with 200 members and 100,000 evaluations",
    discrete_times: "Orders, subsets and shares: seconds for 100,000 evaluations of 2,000 members",
    items: "More items: ms a generation of 200 members, with a model that costs nothing",
    names: "A compiled model of six variables, with names and without: N = 2,000, m = 3",
    models: "Integers and a constraint: `plus` on an `@njit` model, N = 4,845, m = 5",
    extremes: "Very many objectives or variables: 100 generations of DTLZ2, N = 3,000",
    runs: "Whole runs on DTLZ2",
    drop_in: "The drop-in on pymoo's own DTLZ2: ms a generation",
    kernels: "Kernels",
    scans: "The nearest by Minkowski distance: the time of the tree over that of the scan",
    dominance: "`non_dominated` on 100,000 rows",
    growth: "Growth in N and m: DTLZ2, 100 generations",
    cliffs: "The first 20 generations: the time at N = 101,270 over that at 10,626, a 9.5th of it",
    million: "The first 20 generations of a million members: DTLZ2, m = 5",
    cores: "Cores: DTLZ2",
    sharing: "A shared machine: the time of `plus` on DTLZ2, over that with one thread",
    cases: "Threads, checkpoints and hard cases: N = 10,626, m = 5",
    stages: "Where the time goes",
    archives: "A run with an archive, over one without: N = 2,002, m = 5",
    busy: "Sixteen workers that sleep for log-normal times, with a median of 0.5 s: N = 48",
    out_of_turn: "Their hypervolume with `asynchronous`, over that without: means of 10 seeds",
    page: "The page with 100,000 rows of 12 columns, and no graphics card: median (worst)",
    start: "From a new process to the answer. A run is `idea-fast run dtlz2 --n-obj 5 --n-gen 50`",
}
