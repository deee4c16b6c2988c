"""The search space, and the schema that adds what a problem's objectives and constraints mean."""

import math
import re
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from idea_kernels._breeding import Box, Group
from idea_kernels._runtime import Floats, Mask

from .._support import checks
from .._support.tables import fields_of, in_order, is_pandas, numbered
from .groups import MOST_ITEMS, Array, Subset
from .variables import Choice, Column, Variable, variable_from

Design = dict[str, Any]
Names = Mapping[str, str] | Sequence[str]  # with senses or limits, or without
Limit = tuple[float, float]  # the values that a constraint allows, both ends included

AT_MOST_0 = -math.inf, 0.0

_MANY_BITS = 16
_ROUNDING = 1e-12  # within which an exact equality is met
_SENSES = "min", "max", "minimize", "maximize", "minimise", "maximise"
_NUMBER = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_LIMIT = re.compile(rf"(<=|>=|==|[<>=])\s*([-+]?{_NUMBER})\s*(?:\+/?-\s*({_NUMBER}))?")
_SYMBOLS = str.maketrans({"≤": "<=", "≥": ">=", "±": "+-", "\u2212": "-"})


class Space:
    """Named variables, each with a slice of the columns of X.

    X has a stepped variable's values, while the search counts its steps: see `to_search`.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables, self.names = dict(variables), tuple(variables)
        bounds = [variable._bounds() for variable in variables.values()]
        edges = pairwise(accumulate(map(len, bounds), initial=0))
        self.slices = {name: slice(*ends) for name, ends in zip(variables, edges, strict=True)}
        table = np.array([column for own in bounds for column in own], float).reshape(-1, 4).T
        xl, xu, integer, scale = table.copy()
        self.box, self.width = Box(xl, xu, integer > 0, scale.astype(np.int64)), len(xl)
        self.grids = {self.slices[k].start: v._grid for k, v in variables.items() if v._grid}
        xl, xu, integer, scale = table.copy()
        for k, grid in self.grids.items():
            xl[k], xu[k], integer[k] = 0, grid.n, True
        self.search_box = Box(xl, xu, integer > 0, self.box.scale)
        arrays = {self.slices[k].start: v for k, v in variables.items() if isinstance(v, Array)}
        self.has_arrays = bool(arrays)
        are_bits = ((xl == 0) & (xu == 1) & (integer > 0)).all()
        if not arrays and are_bits and _MANY_BITS <= len(xl) <= MOST_ITEMS:
            arrays = {0: Subset(len(xl))}  # `plus` breeds them as one.
        groups = [variable._group(start) for start, variable in arrays.items()]
        self.groups = np.array(groups, float).reshape(-1, len(Group._fields))
        is_single = np.ones(len(xl), np.bool_)
        for group in groups:
            is_single[group.start : group.stop] = False
        self.singles = np.flatnonzero(is_single)  # the columns that are in no group

    def count(self) -> float:
        """Return the number of different designs, which may be infinite."""
        return math.prod(float(variable._count()) for variable in self.variables.values())

    def to_search(self, X: Floats) -> Floats:
        if not self.grids:
            return X
        X = X.copy()
        for k, grid in self.grids.items():
            X[:, k] = grid.indices(X[:, k])
        return X

    def from_search(self, X: Floats) -> Floats:
        if not self.grids:
            return X
        X = X.copy()
        for k, grid in self.grids.items():
            X[:, k] = grid.values(X[:, k])
        return X

    def cells(self, X: Floats, *, printable: bool = False) -> dict[str, list[Any]]:
        """Return each variable's column for a table, in which an array is always one text."""
        return {
            name: (v._cells if printable or isinstance(v, Array) else v._decode)(X[:, own])
            for (name, v), own in zip(self.variables.items(), self.slices.values(), strict=True)
        }

    def designs(self, X: Floats) -> list[Design]:
        columns = [v._decode(X[:, self.slices[name]]) for name, v in self.variables.items()]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def describe(self, x: Floats) -> str:
        """Return a design in words, for a message."""
        return str({name: own[0] for name, own in self.cells(x[None], printable=True).items()})


@dataclass(frozen=True, eq=False)
class Schema:
    """What the columns of X, F and G mean, and which outputs come with them."""

    space: Space
    objectives: Sequence[str]
    maximize: Mask
    constraints: Sequence[str]
    limits: Mapping[str, Limit] = field(default_factory=dict)  # of the constraints that have one
    outputs: Sequence[str] = ()
    is_named: bool = True  # and not merely numbered

    @classmethod
    def numbered(
        cls, xl: Any, xu: Any, integrality: Any, n_obj: int, n_constr: int, maximize: Any
    ) -> "Schema":
        """Make a schema from a `Problem`'s arguments. Named bounds take the first one's order."""
        given = {"xl": xl, "xu": xu, "integrality": integrality}
        names = next((own.names for each in given.values() if (own := fields_of(each))), None)
        box = checks.box(*(in_order(name, values, names) for name, values in given.items()))
        columns = map(Column, *(array.tolist() for array in box[:3]))
        space = Space(dict(zip(numbered("x", len(box.xl)), columns, strict=True)))
        f = numbered("f", checks.objective_count(n_obj))
        g = numbered("g", checks.count("n_constr", n_constr, least=0))
        maximize = checks.flags("maximize", in_order("maximize", maximize, f), len(f), "objective")
        return cls(space, f, maximize, g, is_named=False)

    @classmethod
    def named(
        cls, variables: Any, objectives: Names, constraints: Names, outputs: Sequence[str] = ()
    ) -> "Schema":
        """Check the arguments of `from_variables`, and return their schema."""
        if not isinstance(variables, Mapping):
            raise TypeError(f"variables must be a dict by name, not {reprlib.repr(variables)}")
        if not variables:
            raise ValueError("variables is empty")
        for name, variable in variables.items():
            if not isinstance(variable, Variable):
                kinds = "a Real, Integer, Choice, Permutation, Subset or Weights"
                raise TypeError(f"variable {name!r} must be {kinds}, not {variable!r}")
        schema = cls.of_values(objectives, constraints, _check_names("outputs", outputs))
        return schema.with_variables(variables)

    @classmethod
    def of_values(cls, objectives: Any, constraints: Any, outputs: Sequence[str] = ()) -> "Schema":
        """Check objectives and constraints, and return a schema that has no variables yet."""
        objectives, constraints = (
            dict(names) if is_pandas(names) and fields_of(names) else names
            for names in (objectives, () if constraints is None else constraints)
        )
        f, g = _check_names("objectives", objectives), _check_names("constraints", constraints)
        if len(f) < 2:
            raise ValueError(f"objectives must name at least 2, not {objectives!r}")
        checks.objective_count(len(f))
        senses = objectives if isinstance(objectives, Mapping) else dict.fromkeys(f, "min")
        words = [checks.choice(f"sense of {k!r}:", sense, _SENSES) for k, sense in senses.items()]
        texts = constraints.items() if isinstance(constraints, Mapping) else ()
        limits = {name: parse_limit(name, text) for name, text in texts if text is not None}
        return cls(Space({}), f, np.char.startswith(words, "max"), g, limits, outputs)

    def with_variables(self, variables: Mapping[str, Variable]) -> "Schema":
        names = _check_names("variables", variables)
        schema = replace(self, space=Space(dict(zip(names, variables.values(), strict=True))))
        if twice := [name for name, uses in Counter(schema.names).items() if uses > 1]:
            raise ValueError(f"the name {twice[0]!r} is used twice")
        return schema

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Schema":
        space = Space({name: variable_from(own) for name, own in plain["space"].items()})
        limits = {name: tuple(ends) for name, ends in plain["limits"].items()}
        maximize = np.array(plain["maximize"], np.bool_)
        return cls(**{**plain, "space": space, "limits": limits, "maximize": maximize})

    def to_plain(self, *, as_json: bool = False) -> dict[str, Any]:
        """Return the schema as plain data. For JSON, options become texts and numbers."""
        space = {name: v._describe(as_json=as_json) for name, v in self.space.variables.items()}
        return {**vars(self), "space": space, "maximize": self.maximize.tolist()}

    def in_words(self) -> dict[str, str]:
        """Return a description of each name, by which a checkpoint recognises its problem."""
        words = {
            name: variable._as_made[0] if isinstance(variable, Choice) else repr(variable)
            for name, variable in self.space.variables.items()
        }
        for name, is_up in zip(self.objectives, self.maximize, strict=True):
            words[name] = "maximised" if is_up else "minimised"
        for name in self.constraints:
            ends = zip((">=", "<="), self.limits.get(name, ()), strict=False)
            limit = " and ".join(f"{sign} {end!r}" for sign, end in ends if math.isfinite(end))
            words[name] = f"a constraint {limit}".strip()
        return words | dict.fromkeys(self.outputs, "an output")

    @property
    def widths(self) -> tuple[int, int, int]:
        """The numbers of columns in X, F and G."""
        return self.space.width, len(self.objectives), len(self.constraints)

    @property
    def names(self) -> tuple[str, ...]:
        return *self.space.names, *self.objectives, *self.constraints, *self.outputs

    def flip(self, F: Floats) -> Floats:
        """Negate the maximised objectives: from the user's signs to the search's, or back."""
        return F * np.where(self.maximize, -1.0, 1.0) if self.maximize.any() else F

    def violations(self, values: Floats) -> Floats:
        """Return G, at most 0 where a constraint holds, from the constraints' raw values."""
        if not self.limits:
            return values
        low, high = np.transpose([self.limits.get(name, AT_MOST_0) for name in self.constraints])
        with np.errstate(over="ignore", invalid="ignore"):
            G: Floats = np.maximum(low - values, values - high)
        G[(low == high) & (_ROUNDING * np.abs(high) >= G)] = 0
        return G


def parse_limit(name: str, text: object) -> Limit:
    found = _LIMIT.fullmatch(text.translate(_SYMBOLS).strip()) if isinstance(text, str) else None
    if not found or (found[3] and found[1][0] != "=") or math.isinf(float(found[2])):
        raise ValueError(
            f'the limit of {name!r} must be like "<= 250", ">= 0" or "== 2 +- 0.01", not {text!r}'
        )
    sign, bound, tolerance = found[1], Decimal(found[2]), Decimal(found[3] or 0)
    if sign[0] == "=":  # In decimals, 1.99 is within 2 +- 0.01.
        return float(bound - tolerance), float(bound + tolerance)
    inside = -math.inf if sign[0] == "<" else math.inf
    end = float(bound) if sign.endswith("=") else math.nextafter(float(bound), inside)
    return min(inside, end), max(inside, end)


def _check_names(what: str, names: object) -> tuple[str, ...]:
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(f"{what} must list names, not {names!r}")
    for name in (names := tuple(names)):
        if not isinstance(name, str):
            raise TypeError(f"a name in {what} must be a string, not {name!r}")
        if not name.strip():
            raise ValueError(f"a name in {what} is empty")
    return tuple(map(str, names))
