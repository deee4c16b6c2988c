"""pymoo's table of progress, read from the arrays and measured by our own search."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from pymoo.indicators.hv import Hypervolume
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.normalization import normalize

from idea_kernels._runtime import Floats

from .._analysis import igd
from ._members import unread


class _Columns:
    """A stand-in for a pymoo population, with just the columns that the progress table reads."""

    def __init__(self, F: Floats, violation: Floats) -> None:
        self._columns = {"F": F, "cv": violation, "feas": violation <= 0}

    def __len__(self) -> int:
        return len(self._columns["F"])

    def get(self, *names: str) -> Any:
        columns = tuple(self._columns[name] for name in names)
        return columns if len(names) > 1 else columns[0]


class _Change(MultiObjectiveSpaceTermination):
    def _delta(self, before: dict[str, Any], now: dict[str, Any]) -> float:
        old, new = before["F"], now["F"]
        if not (len(old) and len(new) and np.isfinite(old).all() and np.isfinite(new).all()):
            return np.inf
        super()._delta({**before, "F": old[:1]}, {**now, "F": new[:1]})
        self.delta_f = igd(*(normalize(F, now["ideal"], now["nadir"]) for F in (old, new)))
        return float(max(self.delta_ideal, self.delta_nadir, self.delta_f))


class QuickOutput(MultiObjectiveOutput):
    """Prints pymoo's `MultiObjectiveOutput` table, without its quadratic-time distances."""

    def initialize(self, algorithm: Any) -> None:
        super().initialize(algorithm)
        if self.pf is None:
            self.indicator_no_pf = _Change()

    def update(self, algorithm: Any) -> None:
        if generation := unread(algorithm, "pop"):
            F, violation = generation.survivors.F, generation.survivors.G[:, :1].sum(axis=1)
            pop, opt = (
                _Columns(F, violation),
                _Columns(F[generation.best], violation[generation.best]),
            )
            facts = {name: getattr(algorithm, name) for name in ("n_gen", "evaluator", "problem")}
            algorithm = SimpleNamespace(pop=pop, opt=opt, **facts)
        F, feasible = algorithm.opt.get("F", "feas")
        F, front = F[feasible], self.pf
        if (
            front is None
            or hasattr(algorithm.problem, "time")
            or not (len(F) and np.isfinite(F).all())
        ):
            super().update(algorithm)
            return
        self.pf: Any = None  # It then fills in the other columns alone.
        try:
            super().update(algorithm)
        finally:
            self.pf = front
        if self.hv in self.columns:
            self.hv.set(Hypervolume(pf=front, zero_to_one=True).do(F))
        F, front = (
            normalize(points, front.min(axis=0), front.max(axis=0)) for points in (F, front)
        )
        self.igd.set(igd(F, front))
        self.gd.set(igd(front, F))
