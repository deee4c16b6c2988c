"""Objective values in any form that users hold them, with their names and senses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._checks import as_points
from idea_kernels._runtime import Floats, Mask
from idea_kernels._selection import pool_of

from .._support import check
from .._tables import columns_in_order, columns_of, fields_of, in_order, names_in


class Scored(NamedTuple):
    F: Floats  # in the user's signs
    G: Floats
    maximize: Mask
    names: Sequence[str] | None

    @property
    def signs(self) -> Floats:
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def violation(self) -> Floats:
        return pool_of(self.F, self.G).violation


def scored(
    name: str, rows: Any, maximize: Any = None, *, like: Scored | None = None, finite: bool = True
) -> Scored:
    """Of a result, a population, a table or an array; by the names of `like`, if it has any."""
    names, G = like and like.names, None
    if hasattr(rows, "_legend"):
        legend, G, finite = rows._legend(), rows.G, False
        maximize = legend.maximize if maximize is None and not like else maximize
        rows = dict(zip(legend.objectives, np.transpose(rows.F), strict=True))
    first = fields_of(rows[0]) if isinstance(rows, list | tuple) and rows else None
    names = names or names_in(columns_of(rows) or first)
    variables = getattr(rows, "attrs", {}).get("variables")  # as `to_pandas` has noted them
    if variables and set(variables) < set(names or ()):
        raise ValueError(
            f"{name} has the variables too, which would count as objectives: "
            f"give the result itself, or only the objectives' columns"
        )
    F = as_points(name, columns_in_order(name, rows, names), finite=finite)
    G = np.empty((len(F), 0)) if G is None else check.shaped("G", G, (len(F), *np.shape(G)[1:]))
    maximize = in_order("maximize", maximize, names)
    return Scored(F, G, check.flags("maximize", maximize, F.shape[1], "objective"), names)
