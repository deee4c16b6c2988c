"""What the columns of X, F and G mean, for reading a result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._breeding import LINEAR
from idea_kernels._runtime import Floats, Ints, Mask

Design = dict[str, Any]


class Legend(NamedTuple):
    variables: Sequence[str]
    objectives: Sequence[str]
    constraints: Sequence[str]
    maximize: Mask
    integer: Mask
    scale: Ints
    options: dict[str, Sequence[Any]]  # of each choice

    @classmethod
    def numbered(cls, integer: Mask, maximize: Mask, n_constr: int) -> "Legend":
        x, f, g = (
            [f"{letter}{k + 1}" for k in range(n)]
            for letter, n in zip("xfg", (len(integer), len(maximize), n_constr), strict=True)
        )
        return cls(x, f, g, maximize, integer, np.full(len(integer), LINEAR, np.int64), {})

    def designs(self, X: Floats) -> list[Design]:
        columns = self._of_variables(X).values()
        return [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]

    def columns(self, X: Floats, F: Floats, G: Floats) -> dict[str, list[Any]]:
        names, values = [*self.objectives, *self.constraints], np.hstack((F, G)).T.tolist()
        return self._of_variables(X) | dict(zip(names, values, strict=True))

    def _of_variables(self, X: Floats) -> dict[str, list[Any]]:
        columns = {}
        for name, is_whole, values in zip(self.variables, self.integer, X.T.tolist(), strict=True):
            values = list(map(int, values)) if is_whole else values
            options = self.options.get(name)
            columns[name] = values if options is None else [options[i] for i in values]
        return columns
