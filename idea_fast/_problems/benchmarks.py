"""The built-in problems: the paper's 17, and WFG1 as its tables had it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._problems import NO_SEEDS, dtlz, wfg
from idea_kernels._runtime import Floats, Ints

from .._core.problem import Model, Problem
from .._core.rows import Rows
from .._core.space import Schema
from .._support import checks
from . import fronts

_MAX_VARIABLES = 10_000


class Entry(NamedTuple):
    kind: int  # to the kernel of its family
    n_distance: int  # variables beyond the n_obj - 1 that set the position, by default
    front: Callable[[int, int], Floats]
    description: str


CATALOGUE = {
    "dtlz1": Entry(dtlz.DTLZ1, 5, fronts.simplex, "linear, many local fronts"),
    "dtlz2": Entry(dtlz.DTLZ2, 10, fronts.sphere, "concave"),
    "dtlz3": Entry(dtlz.DTLZ3, 10, fronts.sphere, "concave, many local fronts"),
    "dtlz4": Entry(dtlz.DTLZ4, 10, fronts.sphere, "concave, biased"),
    "idtlz1": Entry(dtlz.IDTLZ1, 5, fronts.inverted_simplex, "inverted linear, many local fronts"),
    "idtlz2": Entry(dtlz.IDTLZ2, 10, fronts.inverted_sphere, "inverted concave"),
    "maf6": Entry(dtlz.MAF6, 10, fronts.arc, "degenerate"),
    "maf7": Entry(dtlz.MAF7, 20, fronts.patches, "disconnected"),
    "wfg1": Entry(wfg.WFG1, 10, fronts.mixed, "convex and mixed, biased"),
    "wfg1-rounded": Entry(wfg.WFG1_ROUNDED, 10, fronts.mixed, "wfg1 with PlatEMO's rounding"),
    "wfg2": Entry(wfg.WFG2, 10, fronts.broken, "convex, disconnected"),
    "wfg3": Entry(wfg.WFG3, 10, fronts.line, "linear, partly degenerate"),
    "wfg4": Entry(wfg.WFG4, 10, fronts.ellipsoid, "concave, multimodal"),
    "wfg5": Entry(wfg.WFG5, 10, fronts.ellipsoid, "concave, deceptive"),
    "wfg6": Entry(wfg.WFG6, 10, fronts.ellipsoid, "concave, non-separable"),
    "wfg7": Entry(wfg.WFG7, 10, fronts.ellipsoid, "concave, biased"),
    "wfg8": Entry(wfg.WFG8, 10, fronts.ellipsoid, "concave, biased, non-separable"),
    "wfg9": Entry(wfg.WFG9, 10, fronts.ellipsoid, "concave, biased, deceptive, non-separable"),
}


class _BuiltInModel(Model):
    def __init__(self, name: str, n_obj: int, n_var: int) -> None:
        is_wfg = name.startswith("wfg")
        xu = 2.0 * np.arange(1, n_var + 1) if is_wfg else np.ones(n_var)
        super().__init__(
            self.evaluate, Schema.numbered(0, xu, None, n_obj, 0, None), vectorized=True
        )
        self.name, self.usual = name, {"variant": "paper", "n_gen": 1000 if is_wfg else 500}
        self._is_wfg, self._kind, self._n_obj = is_wfg, CATALOGUE[name].kind, n_obj

    def evaluate(self, X: Floats, seeds: Ints = NO_SEEDS) -> Rows:
        (n, n_var), kernel = X.shape, wfg.evaluate_wfg if self._is_wfg else dtlz.evaluate_dtlz
        kernel(n, 15 * n_var, self._kind, X, F := np.empty((n, self._n_obj)))
        return Rows(X, F, np.empty((n, 0)))


class Benchmark(Problem):
    """A built-in test problem, with a compiled function and a known Pareto front."""

    def __init__(self, name: str, n_obj: int, n_var: int) -> None:
        self._set_model(_BuiltInModel(name, n_obj, n_var))

    def pareto_front(self, *, n: int | None = None) -> Floats:
        """Return about n points on the true front: by default the 10,000 that the paper uses."""
        n = fronts.USUAL_SIZE if n is None else n
        n = checks.member_count("n", n, width=self.n_obj, least=self.n_obj)
        return CATALOGUE[str(self._model.name)].front(self.n_obj, n)

    def __getstate__(self) -> dict[str, Any]:
        return {"_name": self._model.name, "n_obj": self.n_obj, "n_var": self.n_var}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_model(_BuiltInModel(state["_name"], state["n_obj"], state["n_var"]))


def get_problem(name: str, *, n_obj: int = 3, n_var: int | None = None) -> Benchmark:
    """Return a built-in problem by name, in any letter case. `n_var` defaults to the paper's.

    >>> get_problem("DTLZ2", n_obj=5)
    <Problem dtlz2: n_var=14, n_obj=5, n_constr=0>
    """
    name, n_obj = checks.choice("problem", name, CATALOGUE), checks.objective_count(n_obj)
    if n_var is None:
        n_var = n_obj - 1 + CATALOGUE[name].n_distance
    n_var = checks.count("n_var", n_var, least=n_obj, most=_MAX_VARIABLES)
    if name in ("wfg2", "wfg3") and (n_var - n_obj) % 2 == 0:
        raise ValueError(
            f"n_var is {n_var}, but {name} pairs its distance variables: "
            f"n_var - n_obj + 1 must be even"
        )
    return Benchmark(name, n_obj, n_var)
