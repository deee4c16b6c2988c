"""The one front of several runs."""

import os
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from idea_kernels._checks import require
from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import pool_of

from ._core.result import Population, Result, Table, population_of
from ._core.rows import distinct_designs
from ._core.selection import best_rows
from ._core.space import Schema
from ._core.variables import Choice
from ._csv.read import read_as, read_csv
from ._support import checks
from ._support.files import as_path
from ._support.tables import in_order


def merge(results: Iterable[Any], epsilons: Any = None) -> Population:
    """Return the front of several results, populations or CSV files of one problem.

    A result's archive counts too. Each design stands once. If none is feasible, the least violating
    are returned. Files are read in the names and senses of the first result or population.

    Args:
        results: What to merge.
        epsilons: For each objective, by name or in order, a difference too small to matter. The
            front then has one design for each box of that size that no other box dominates.

    >>> from idea_fast import get_problem, minimize
    >>> runs = [minimize(get_problem("dtlz2", n_obj=2), pop_size=50, seed=k) for k in range(3)]
    >>> len(merge(runs, epsilons=[0.25, 0.25]).F)
    3
    """
    if isinstance(results, str | os.PathLike | Table) or not isinstance(results, Iterable):
        raise TypeError(f"results must list results or files, not {reprlib.repr(results)}")
    if not (given := list(results)):
        raise ValueError("results is empty")
    schema = next((each._schema() for each in given if isinstance(each, Table)), None)
    if schema is None:
        schema = read_csv(as_path("results[0]", given[0]))._schema()
        if any(isinstance(variable, Choice) for variable in schema.space.variables.values()):
            raise ValueError("files with text need a problem: read one by read_csv(problem=...)")
    tables = [table for i, each in enumerate(given) for table in _tables_in(each, i, schema)]
    rows = tables[0]._rows().join(*(table._rows() for table in tables[1:]))
    if not len(rows.X):
        return population_of(schema, rows)
    F, violation, *_ = pool_of(schema.flip(rows.F), schema.violations(rows.G))
    best = best_rows(F, violation)
    best = best[distinct_designs(rows.X[best] if rows.X.size else F[best])]
    if epsilons is not None:
        by_name = in_order("epsilons", epsilons, schema.objectives)
        sizes = checks.shaped("epsilons", by_name, F.shape[1:])
        require("epsilons", sizes, (sizes > 0) & (sizes < np.inf), "positive and finite")
        best = best[_one_for_each_box(F[best] / sizes)] if np.isfinite(F[best]).all() else best
    return population_of(schema, rows.take(best))


def _tables_in(given: Any, place: int, schema: Schema) -> list[Table]:
    """Return the designs in one of the things to merge, or raise if it is another problem's."""
    if not isinstance(given, Table):
        return [read_as(as_path(f"results[{place}]", given), schema)]
    theirs, ours = given._schema().in_words(), schema.in_words()
    for name in theirs | ours:
        if theirs.get(name) != ours.get(name):
            raise ValueError(
                f"results[{place}] is from another problem: its {name!r} is "
                f"{theirs.get(name, 'missing'):.200}, not {ours.get(name, 'absent'):.200}. If a "
                f"table was read from a file, give read_csv the problem"
            )
    if list(theirs) != list(ours):
        raise ValueError(f"results[{place}] is from another problem: names in another order")
    return [given, given.archive] if isinstance(given, Result) and given.archive else [given]


def _one_for_each_box(F: Floats) -> Ints:
    """Return for each non-dominated unit box the row nearest its corner (Laumanns et al., 2002)."""
    boxes = np.floor(F)
    order = np.argsort(((F - boxes) ** 2).sum(axis=1), kind="stable")
    order = order[distinct_designs(boxes[order])]
    return np.sort(order[non_dominated_rows(boxes[order])])
