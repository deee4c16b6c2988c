"""A model's names, and its designs as rows of numbers."""

import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats, Mask

from .._support import check
from .._tables import by_name, columns_of, fields_of, listed, names_in, picked, places_of
from ._legend import Legend
from ._limits import limit_from
from ._options import Options, are_equal
from ._steps import Grid
from ._variables import Choice, Variable

Objectives = Mapping[str, str] | Sequence[str]
Constraints = Mapping[str, str] | Sequence[str]

_LAST_BITS = 1e-12  # by which a design that was written as text may have passed a bound
_SENSES = "min", "max", "minimize", "maximize", "minimise", "maximise"


class Naming:
    """The arguments of `from_variables`, checked."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        objectives: Objectives,
        constraints: Constraints,
        outputs: Sequence[str],
    ) -> None:
        self._variables = _checked_variables(variables)
        names, outputs = _names("variables", variables), _names("outputs", outputs)
        legend = legend_of_values(objectives, constraints, (*names, *outputs))
        xl, xu, integer, scale = zip(*(v._column() for v in variables.values()), strict=True)
        self._box = box = check.box(xl, xu, integer)._replace(scale=np.array(scale, np.int64))
        choices = {name: v for name, v in variables.items() if isinstance(v, Choice)}
        self.legend = legend._replace(
            variables=names,
            outputs=outputs,
            integer=box.integer,
            scale=box.scale,
            options={name: choice.options for name, choice in choices.items()},
            labels={name: choice._as_made[1] for name, choice in choices.items()},
        )

    @property
    def grid(self) -> Grid:
        ladders = (variable._ladder() for variable in self._variables.values())
        return Grid({k: ladder for k, ladder in enumerate(ladders) if ladder})

    def arguments(self) -> dict[str, Any]:
        """Those that `Problem` and `IDEA` share."""
        legend, (xl, xu, integer, _) = self.legend, self._box
        sizes = {"n_obj": len(legend.objectives), "n_constr": len(legend.constraints)}
        return {"xl": xl, "xu": xu, "integrality": integer, "maximize": legend.maximize, **sizes}

    def described(self, *, as_made: bool = True) -> dict[str, str]:
        """Each name and what it stands for, in order. A checkpoint knows the model by this."""
        legend = self.legend
        senses = ("maximised" if up else "minimised" for up in legend.maximize)
        return {
            **{
                name: v._as_made[0] if as_made and isinstance(v, Choice) else repr(v)
                for name, v in self._variables.items()
            },
            **dict(zip(legend.objectives, senses, strict=True)),
            **{k: f"a constraint {legend.limits.get(k, '')}".strip() for k in legend.constraints},
            **dict.fromkeys(legend.outputs, "an output"),
        }

    def rows(self, name: str, designs: Any) -> Floats:
        """X, from a design, from several, from a table of them, or from rows of numbers."""
        names = self.legend.variables
        designs = designs._columns() if hasattr(designs, "_own_values") else designs
        if (table := columns_of(designs)) and not self._is_one_design(designs):
            if names_in(table):
                return self.checked(name, picked(table, names, name), "{}[{}][{!r}]")
        elif design := self._values_of(name, designs):
            row: Floats = self.checked(name, [[value] for value in design], "{0}[{2!r}]")[0]
            return row
        if isinstance(designs, list | tuple):
            rows = [self._values_of(f"{name}[{i}]", design) for i, design in enumerate(designs)]
            if all(rows):
                columns = [[row[k] for row in rows] for k in range(len(names))]
                return self.checked(name, columns, "{}[{}][{!r}]")
        X = check.within(name, designs, self._box)
        return self._on_the_grid(name, X, "{}[{}][{!r}]").reshape(np.shape(designs))

    def _is_one_design(self, designs: Any) -> bool:
        """A dict whose every value is a sequence may yet be one, if those are options."""
        if not isinstance(designs, Mapping) or len(self.legend.options) < len(self._variables):
            return False
        return all(
            any(are_equal(option, designs.get(name)) for option in options)
            for name, options in self.legend.options.items()
        )

    def _values_of(self, name: str, design: Any) -> list[Any]:
        if not (fields := by_name(design)):
            return []
        if isinstance(design, Mapping):
            known = places_of(self.legend.names, fields.headings, name).values()
            for place in set(range(len(design))) - set(known):
                raise ValueError(f"{name} has {fields.headings[place]!r}, which is no variable")
        return picked(fields, self.legend.variables, name)

    def column(self, name: str, values: Any, whose: str, form: str = "{}[{}][{!r}]") -> Floats:
        """Return a variable's values as X has them. An entry is named by `form`."""
        if name not in self._options:
            return check.shaped(f"{name!r} in {whose}", values, (len(values),))
        options, cells = self._options[name], listed(values)
        places = [options.place_of(form.format(whose, i, name), v) for i, v in enumerate(cells)]
        return np.array(places, float)

    @cached_property
    def _options(self) -> dict[str, Options]:
        return {k: Options(own, self.legend.labels_of(k)) for k, own in self.legend.options.items()}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_options"}

    def checked(self, whose: str, columns: list[Any], form: str) -> Floats:
        """X, from a column for each variable. An entry is named by `form`."""
        names, (xl, xu, integer, _) = self.legend.variables, self._box
        pairs = zip(names, columns, strict=True)
        X = np.column_stack([self.column(k, own, whose, form) for k, own in pairs])
        X = _within_bounds(X, xl, xu, integer)
        for i, k in np.argwhere(~((xl <= X) & (xu >= X)) | (integer & (np.rint(X) != X)))[:1]:
            entry, value = form.format(whose, i, names[k]), f"{X[i, k]:.15g}"
            raise ValueError(f"{entry} is {value}, which is outside {self._variables[names[k]]}")
        return self._on_the_grid(whose, X, form)

    def _on_the_grid(self, whose: str, X: Floats, form: str) -> Floats:
        for k, ladder in self.grid.ladders.items():
            name, values = self.legend.variables[k], X[:, k].copy()
            X[:, k] = ladder.snapped(values, is_whole=self.legend.integer[k])
            for i in np.flatnonzero(np.isnan(X[:, k]))[:1]:
                entry, variable = form.format(whose, i, name), self._variables[name]
                raise ValueError(f"{entry} is {values[i]:.15g}, which is no step of {variable}")
        return X


def legend_of_values(
    objectives: Objectives, constraints: Constraints, taken: Sequence[str] = ()
) -> Legend:
    """It has no variables yet."""
    objectives, constraints = _as_a_dict(objectives), _as_a_dict(constraints)
    f = _names("objectives", objectives)
    g = _names("constraints", () if constraints is None else constraints)
    for name, uses in Counter((*taken, *f, *g)).items():
        if uses > 1:
            raise ValueError(f"the name {name!r} is used twice")
    if len(f) < 2:
        raise ValueError(f"objectives must name at least 2, not {objectives!r}")
    senses = objectives if isinstance(objectives, Mapping) else dict.fromkeys(f, "min")
    maximize = [
        check.choice(f"sense of {name!r}:", sense, _SENSES).startswith("max")
        for name, sense in senses.items()
    ]
    texts = constraints.items() if isinstance(constraints, Mapping) else ()
    limits = {name: limit_from(name, text) for name, text in texts if text is not None}
    blank = Legend.numbered(np.zeros(0, np.bool_), np.array(maximize), 0)
    return blank._replace(objectives=f, constraints=g, limits=limits)


def _as_a_dict(given: Any) -> Any:
    """If it is by name, as a Series may be."""
    fields = fields_of(given)
    return (
        dict(zip(*fields, strict=True))
        if fields and hasattr(given, "iloc") and names_in(fields)
        else given
    )


def _within_bounds(X: Floats, xl: Floats, xu: Floats, integer: Mask) -> Floats:
    """With what is past a bound by its last bits alone put back on it."""
    inside = X.clip(xl, xu)
    return np.where(~integer & np.isclose(X, inside, rtol=_LAST_BITS, atol=0), inside, X)


def _checked_variables(variables: object) -> dict[str, Variable]:
    if not isinstance(variables, Mapping):
        raise TypeError(f"variables must be a dict by name, not {reprlib.repr(variables)}")
    if not variables:
        raise ValueError("variables is empty")
    for name, variable in variables.items():
        if not isinstance(variable, Variable):
            raise TypeError(
                f"variable {name!r} must be a Real, Integer or Choice, not {variable!r}"
            )
    return dict(variables)


def _names(what: str, names: object) -> tuple[str, ...]:
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(f"{what} must list names, not {names!r}")
    for name in (names := tuple(names)):
        if not isinstance(name, str):
            raise TypeError(f"a name in {what} must be a string, not {name!r}")
        if not name.strip():
            raise ValueError(f"a name in {what} is empty")
    return tuple(map(str, names))
