"""How a variant's runs compare with the paper's tables."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ._published import METRICS, Figure, tables
from ._runs import Run

_SIGN = {"igd": 1, "hv": -1}  # makes a figure a cost
_TOLERANCE = {"igd": 0.05, "hv": 0.02}
_NEAR = {"igd": 0.02, "hv": 0.005}


@dataclass(frozen=True)
class Cell:
    """One metric on one instance."""

    problem: str
    n_obj: int
    metric: str
    ours: Figure
    published: dict[str, Figure]  # by algorithm; empty where the table is in error

    def costs(self) -> dict[str, float]:
        return {name: self._cost(figure) for name, figure in self.published.items()}

    def _cost(self, figure: Figure) -> float:
        return _SIGN[self.metric] * figure.mean

    @property
    def cost(self) -> float:
        return self._cost(self.ours)

    @property
    def best(self) -> str:
        """The best published algorithm."""
        return min(self.published, key=self.costs().__getitem__)

    @property
    def not_worse(self) -> bool:
        idea = self.published["IDEA"]
        return self.cost - self._cost(idea) <= max(
            2 * idea.std, _TOLERANCE[self.metric] * idea.mean
        )

    @property
    def rank(self) -> float:
        return 1 + sum(
            (cost < self.cost) + (cost == self.cost) / 2 for cost in self.costs().values()
        )

    @property
    def near_best(self) -> bool:
        best = self.published[self.best]
        return self.cost - self._cost(best) <= _NEAR[self.metric] * best.mean


@dataclass(frozen=True, kw_only=True)
class Score:
    """One variant on one metric, over the instances that have published figures."""

    n_cells: int
    not_worse: int
    """Cells behind the published IDEA by at most two of its deviations, or 5% (IGD) or 2% (HV)."""
    mean_rank: float
    """Among the 11 published algorithms and ours, so from 1 to 12."""
    near_best: int
    """Cells behind the best of the 11 by at most 2% (IGD) or 0.5% (HV)."""


def cells_of(runs: Iterable[Run]) -> dict[tuple[str, str], list[Cell]]:
    """By variant and metric."""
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
