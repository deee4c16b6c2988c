"""The paper's tables, how a study's runs compare with them, and the report that says so."""

import csv
import functools
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from importlib import resources
from typing import NamedTuple

import numpy as np

CREDIT = "Xia et al., Mathematics 2023, 11(2), 413, doi:10.3390/math11020413"
OBJECTIVE_COUNTS, METRICS = (5, 8, 10, 15), ("igd", "hv")

_SIGN = {"igd": 1, "hv": -1}  # It makes a figure a cost.
_TOLERANCE, _NEAR = {"igd": 0.05, "hv": 0.02}, {"igd": 0.02, "hv": 0.005}
_LEGEND = """\
- **Not worse:** behind the published IDEA by at most the larger of two of its standard deviations
  and 5% (IGD) or 2% (HV).
- **Mean rank:** among the 11 published algorithms and ours, with ties averaged; 1 is best.
- **Near the best:** behind the best of the 11 by at most 2% (IGD) or 0.5% (HV)."""


class Run(NamedTuple):
    """A row of a study's runs.csv."""

    problem: str
    n_obj: int
    variant: str
    seed: int
    igd: float
    hv: float
    hv_method: str
    seconds: float
    """The time of the optimisation, without the metrics."""


class Figure(NamedTuple):
    mean: float
    std: float


def built_in_name(problem: str) -> str:
    """Return the built-in name of a problem in the paper's tables: its wfg1 is wfg1-rounded."""
    return "wfg1-rounded" if problem == "wfg1" else problem


@functools.cache
def tables() -> dict[tuple[str, int, str], dict[str, Figure]]:
    """Return the paper's means and deviations by (problem, n_obj, metric), less its errata."""
    cells: dict[tuple[str, int, str], dict[str, Figure]] = defaultdict(dict)
    text = resources.files("idea_fast").joinpath("data/paper_results.csv").read_text("utf-8")
    for row in csv.DictReader(text.splitlines()):
        if not row["erratum"]:
            cell = built_in_name(row["problem"]), int(row["n_obj"]), row["metric"]
            cells[cell][row["algorithm"]] = Figure(float(row["mean"]), float(row["std"]))
    return dict(cells)


def problems() -> list[str]:
    return sorted({problem for problem, _, _ in tables()})


class Cell(NamedTuple):
    """Our result and the published ones, for one metric, problem and number of objectives."""

    problem: str
    n_obj: int
    metric: str
    ours: Figure
    published: dict[str, Figure]  # by algorithm; empty where the table is in error

    def lag(self, name: str) -> float:
        """Return by how much our mean is worse than that of the published algorithm `name`."""
        return _SIGN[self.metric] * (self.ours.mean - self.published[name].mean)

    @property
    def best(self) -> str:
        """The best published algorithm."""
        return min(self.published, key=lambda name: _SIGN[self.metric] * self.published[name].mean)

    @property
    def not_worse(self) -> bool:
        mean, std = self.published["IDEA"]
        return self.lag("IDEA") <= max(2 * std, _TOLERANCE[self.metric] * mean)

    @property
    def rank(self) -> float:
        return 1 + sum((lag > 0) + (lag == 0) / 2 for lag in map(self.lag, self.published))

    @property
    def near_best(self) -> bool:
        return self.lag(self.best) <= _NEAR[self.metric] * self.published[self.best].mean


@dataclass(frozen=True, kw_only=True)
class Score:
    """How one variant compares with the published algorithms on one metric, over all instances."""

    n_cells: int
    not_worse: int
    """Cells behind the published IDEA by at most two of its deviations, or 5% (IGD) or 2% (HV)."""
    mean_rank: float
    """Among the 11 published algorithms and ours, so from 1 to 12."""
    near_best: int
    """Cells behind the best of the 11 by at most 2% (IGD) or 0.5% (HV)."""


def cells_of(runs: Iterable[Run]) -> dict[tuple[str, str], list[Cell]]:
    """Summarise the runs as a `Cell` for each instance, grouped by variant and metric."""
    groups = defaultdict(list)
    for run in sorted(runs):
        groups[run.variant, run.problem, run.n_obj].append(run)
    cells = defaultdict(list)
    for (variant, problem, n_obj), group in groups.items():
        for metric in METRICS:
            values = [getattr(run, metric) for run in group]
            ours = Figure(statistics.fmean(values), statistics.stdev(values) if values[1:] else 0.0)
            published = tables().get((problem, n_obj, metric), {})
            cells[variant, metric].append(Cell(problem, n_obj, metric, ours, published))
    return dict(cells)


def score(cells: list[Cell]) -> Score:
    counted = [cell for cell in cells if cell.published]
    return Score(
        n_cells=len(counted),
        not_worse=sum(cell.not_worse for cell in counted),
        mean_rank=statistics.fmean(cell.rank for cell in counted) if counted else float("nan"),
        near_best=sum(cell.near_best for cell in counted),
    )


def report_of(runs: Sequence[Run]) -> str:
    cells, estimated = cells_of(runs), sorted({r.n_obj for r in runs if r.hv_method != "exact"})
    note = f"approximate at m = {', '.join(map(str, estimated))}, and otherwise " * bool(estimated)
    parts = [
        "# idea-fast beside the published tables",
        f"{len(runs):,} runs at the paper's settings, with {len({r.seed for r in runs})} seeds. "
        f"The published figures are from {CREDIT}. Hypervolume is {note}exact.",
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
        n, not_worse, rank, near_best = astuple(score(group))
        rows.append(
            (variant, metric.upper(), f"{not_worse} of {n}", f"{rank:.2f}", f"{near_best} of {n}")
        )
    return table(("variant", "metric", "not worse", "mean rank", "near the best"), rows)


def _friedman(cells: list[Cell], variant: str) -> str:
    from scipy import stats

    if len(cells) < 2:
        return "Friedman's test needs at least two instances."
    names = [f"**{variant}**", *cells[0].published]
    means = [[cell.ours.mean, *(cell.published[k].mean for k in names[1:])] for cell in cells]
    costs = _SIGN[cells[0].metric] * np.array(means)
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
