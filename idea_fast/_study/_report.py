"""A study's report, in Markdown."""

from collections.abc import Iterable, Sequence

import numpy as np

from ._published import CREDIT, Figure
from ._runs import Run
from ._scoring import Cell, cells_of, score

_LEGEND = """\
- **Not worse:** behind the published IDEA by at most the larger of two of its standard deviations
  and 5% (IGD) or 2% (HV).
- **Mean rank:** among the 11 published algorithms and ours, with ties averaged; 1 is best.
- **Near the best:** behind the best of the 11 by at most 2% (IGD) or 0.5% (HV)."""


def report(runs: Sequence[Run]) -> str:
    cells = cells_of(runs)
    parts = [
        "# idea-fast beside the published tables",
        f"{len(runs):,} runs at the paper's settings, with {len({r.seed for r in runs})} seeds. "
        f"The published figures are from {CREDIT}. {_hypervolume_note(runs)}",
        "## Scores",
        summary(runs),
        _LEGEND,
    ]
    for (variant, metric), group in cells.items():
        counted = [cell for cell in group if cell.published]
        misses = ", ".join(f"{c.problem} (m={c.n_obj})" for c in counted if not c.not_worse)
        parts += [
            f"## `{variant}`: {metric.upper()}",
            f"Worse than the published IDEA on: {misses or 'none'}.",
            _friedman(counted, variant),
            table(
                ("problem", "m", "mean (std)", "published IDEA", "best published", "rank", ""),
                map(_row, group),
            ),
        ]
    return "\n\n".join(parts) + "\n"


def summary(runs: Sequence[Run]) -> str:
    rows = []
    for (variant, metric), group in cells_of(runs).items():
        s = score(group)
        counts = (
            f"{s.not_worse} of {s.n_cells}",
            f"{s.mean_rank:.2f}",
            f"{s.near_best} of {s.n_cells}",
        )
        rows.append((variant, metric.upper(), *counts))
    return table(("variant", "metric", "not worse", "mean rank", "near the best"), rows)


def _hypervolume_note(runs: Sequence[Run]) -> str:
    estimated = sorted({run.n_obj for run in runs if run.hv_method != "exact"})
    if not estimated:
        return "Hypervolume is exact."
    return (
        f"Hypervolume is approximate at m = {', '.join(map(str, estimated))}, and otherwise exact."
    )


def _friedman(cells: list[Cell], variant: str) -> str:
    from scipy import stats

    if len(cells) < 2:
        return "Friedman's test needs at least two instances."
    names = [f"**{variant}**", *cells[0].published]
    costs = np.array([[cell.cost, *map(cell.costs().get, names[1:])] for cell in cells])
    test = stats.friedmanchisquare(*costs.T)
    ranks = sorted(zip(stats.rankdata(costs, axis=1).mean(axis=0), names, strict=True))
    return (
        f"Friedman's test over {len(cells)} instances: chi-squared {test.statistic:.1f}, "
        f"p = {test.pvalue:.2g}. Mean ranks: {', '.join(f'{n} {r:.2f}' for r, n in ranks)}."
    )


def _row(cell: Cell) -> tuple[object, ...]:
    ours = cell.problem, cell.n_obj, _figure(cell.ours)
    if not cell.published:
        return *ours, "erratum", "", "", ""
    best = f"{cell.published[cell.best].mean:.4g} {cell.best}"
    verdict = "**worse**" if not cell.not_worse else "near the best" if cell.near_best else ""
    return *ours, _figure(cell.published["IDEA"]), best, f"{cell.rank:g}", verdict


def _figure(figure: Figure) -> str:
    return f"{figure.mean:.4g} ({figure.std:.2g})"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
