"""What the columns of X, F and G mean."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._breeding import LINEAR
from idea_kernels._runtime import Floats, Ints, Mask

from .._support import as_text, labels_for
from ._limits import Limit

Design = dict[str, Any]

_ROUNDING = 1e-12


class Legend(NamedTuple):
    variables: Sequence[str]
    objectives: Sequence[str]
    constraints: Sequence[str]
    maximize: Mask
    integer: Mask
    scale: Ints
    options: dict[str, Sequence[Any]]  # of each choice
    labels: Mapping[str, Sequence[str]] = {}  # of those, from before a model could change them
    limits: Mapping[str, Limit] = {}  # of the constraints that have one
    outputs: Sequence[str] = ()

    @classmethod
    def numbered(cls, integer: Mask, maximize: Mask, n_constr: int) -> "Legend":
        x, f, g = (
            [f"{letter}{k + 1}" for k in range(n)]
            for letter, n in zip("xfg", (len(integer), len(maximize), n_constr), strict=True)
        )
        return cls(x, f, g, maximize, integer, np.full(len(integer), LINEAR, np.int64), {})

    @property
    def needed(self) -> tuple[str, ...]:
        """The columns without which an evaluated design cannot be read."""
        return *self.variables, *self.objectives, *self.constraints

    @property
    def names(self) -> tuple[str, ...]:
        return *self.needed, *self.outputs

    def violations(self, own: Floats) -> Floats:
        """G, which is at most 0 where it holds, from the constraints' own values."""
        if not self.limits:
            return own
        low, high = np.transpose([self.limits.get(name, Limit()) for name in self.constraints])
        with np.errstate(over="ignore", invalid="ignore"):
            G: Floats = np.maximum(low - own, own - high)
        # An exact equality is met within rounding, as by shares that are made to add up to 1.
        G[(low == high) & (_ROUNDING * np.abs(high) >= G)] = 0
        return G

    def labels_of(self, name: str) -> Sequence[str]:
        return self.labels.get(name) or labels_for(self.options[name])

    def printable(self) -> "Legend":
        """With each option as a text of its own, unless it is a number that needs none."""
        options: dict[str, Sequence[Any]] = {
            name: [
                option if isinstance(option, Real) and label == as_text(option) else label
                for option, label in zip(own, self.labels_of(name), strict=True)
            ]
            for name, own in self.options.items()
        }
        return self._replace(options=options)

    def designs(self, X: Floats) -> list[Design]:
        columns = self._of_variables(X).values()
        return [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]

    def columns(self, X: Floats, F: Floats, own: Floats) -> dict[str, list[Any]]:
        names, values = [*self.objectives, *self.constraints], np.hstack((F, own)).T.tolist()
        return self._of_variables(X) | dict(zip(names, values, strict=True))

    def _of_variables(self, X: Floats) -> dict[str, list[Any]]:
        columns = {}
        for name, is_whole, values in zip(self.variables, self.integer, X.T.tolist(), strict=True):
            values = list(map(int, values)) if is_whole else values
            options = self.options.get(name)
            columns[name] = values if options is None else [options[i] for i in values]
        return columns
