"""A model's names: from its designs and its answers to rows of numbers."""

import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats

from .._support import check
from ._legend import Legend
from ._variables import Choice, Variable

Objectives = Mapping[str, str] | Sequence[str]

_SENSES = "min", "max", "minimize", "maximize", "minimise", "maximise"


class Naming:
    """The arguments of `from_variables`, checked."""

    def __init__(
        self, variables: Mapping[str, Variable], objectives: Objectives, constraints: Sequence[str]
    ) -> None:
        self._variables = _checked_variables(variables)
        names = (
            _names("variables", variables),
            _names("objectives", objectives),
            _names("constraints", () if constraints is None else constraints),
        )
        for name, uses in Counter(sum(names, ())).items():
            if uses > 1:
                raise ValueError(f"the name {name!r} is used twice")
        if len(names[1]) < 2:
            raise ValueError(f"objectives must name at least 2, not {objectives!r}")
        senses = objectives if isinstance(objectives, Mapping) else dict.fromkeys(names[1], "min")
        maximize = [
            check.choice(f"sense of {name!r}:", sense, _SENSES).startswith("max")
            for name, sense in senses.items()
        ]
        xl, xu, integer, scale = zip(*(v._column() for v in variables.values()), strict=True)
        self._box = box = check.box(xl, xu, integer)._replace(scale=np.array(scale, np.int64))
        options = {name: v.options for name, v in variables.items() if isinstance(v, Choice)}
        self.legend = Legend(*names, np.array(maximize), box.integer, box.scale, options)

    def arguments(self) -> dict[str, Any]:
        """Those that `Problem` and `IDEA` share."""
        legend, (xl, xu, integer, _) = self.legend, self._box
        sizes = {"n_obj": len(legend.objectives), "n_constr": len(legend.constraints)}
        return {"xl": xl, "xu": xu, "integrality": integer, "maximize": legend.maximize, **sizes}

    def described(self) -> dict[str, str]:
        """Each name and what it stands for, in order. A checkpoint knows the model by this."""
        legend = self.legend
        senses = ("maximised" if up else "minimised" for up in legend.maximize)
        return {
            **{name: repr(variable) for name, variable in self._variables.items()},
            **dict(zip(legend.objectives, senses, strict=True)),
            **dict.fromkeys(legend.constraints, "a constraint"),
        }

    def rows(self, name: str, designs: Any) -> Floats:
        """X, from a design, from several or a DataFrame of them, or from rows of numbers."""
        if hasattr(designs, "columns"):
            designs = self._records(designs)
        elif hasattr(designs, "keys"):
            return self._row(name, designs)
        if isinstance(designs, list | tuple) and all(hasattr(d, "keys") for d in designs):
            rows = [self._row(f"{name}[{i}]", design) for i, design in enumerate(designs)]
            return np.reshape(rows, (len(rows), len(self._variables)))
        return check.within(name, designs, self._box).reshape(np.shape(designs))

    def _row(self, name: str, design: Any) -> Floats:
        known = *self._variables, *self.legend.objectives, *self.legend.constraints
        for key in dict(design).keys() - known:
            raise ValueError(f"{name} has {key!r}, which is no variable")
        values = zip(self._variables.items(), _by_name(name, design, self._variables), strict=True)
        return np.array([v._number_for(f"{name}[{key!r}]", x) for (key, v), x in values], float)

    def told(self, F: Any, G: Any, n_asked: int) -> tuple[Floats, Floats]:
        """F and G, from whole answers or from both apart."""
        parts = {"F": F} if G is None or not self.legend.constraints else {"F": F, "G": G}
        for name, part in parts.items():
            if isinstance(part, Mapping | str) or not isinstance(part, Iterable):
                raise TypeError(
                    f"{name} must list an answer for each design, not {reprlib.repr(part)}"
                )
            parts[name] = rows = self._records(part)
            if len(rows) != n_asked:
                raise ValueError(f"{name} has {len(rows)} answers, but {n_asked} were asked for")
        return self.values(
            "an answer", zip(*parts.values(), strict=True) if "G" in parts else parts["F"]
        )

    def _records(self, rows: Any) -> list[Any]:
        """A DataFrame is read by its column names, if it has any of ours."""
        if not hasattr(rows, "columns"):
            return list(rows)
        is_named = self.described().keys() & set(rows.columns)
        return list(rows.to_dict("records") if is_named else rows.to_numpy())

    def values(self, whose: str, answers: Iterable[Any]) -> tuple[Floats, Floats]:
        """F and G, from an answer for each row: f, a pair (f, g), or one dict with every name."""
        objectives, constraints = self.legend.objectives, self.legend.constraints
        rows = []
        for answer in answers:
            f = g = answer
            if constraints and not _has_names(answer, objectives):
                if not isinstance(answer, tuple | list) or len(answer) != 2:
                    raise ValueError(
                        f"with constraints, {whose} must be a pair (f, g) or a dict of all the "
                        f"names, not {reprlib.repr(answer)}"
                    )
                f, g = answer
            rows.append(_numbers(whose, f, objectives) + _numbers(whose, g, constraints))
        table = np.reshape(rows, (len(rows), len(objectives) + len(constraints)))
        return table[:, : len(objectives)].copy(), table[:, len(objectives) :].copy()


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


def _has_names(answer: Any, names: Sequence[str]) -> bool:
    """A pandas Series or a named tuple may have ours, or none."""
    if isinstance(answer, Mapping):
        return True
    keys = answer.keys() if hasattr(answer, "keys") else getattr(answer, "_fields", ())
    return any(name in keys for name in names)


def _by_name(whose: str, values: Any, names: Iterable[str]) -> list[Any]:
    values = values._asdict() if isinstance(values, tuple) else values  # type: ignore[attr-defined]
    for name in names:
        if name not in values:
            raise ValueError(f"{whose} lacks {name!r}; it has {reprlib.repr(list(values.keys()))}")
    return [values[name] for name in names]


def _numbers(whose: str, values: Any, names: Sequence[str]) -> list[float]:
    if not names:
        return []
    if not _has_names(values, names):
        numbers: list[float] = check.shaped(
            f"{', '.join(names)} in {whose}", values, (len(names),)
        ).tolist()
        return numbers
    return [
        value
        if isinstance(value, float)
        else float(check.shaped(f"{name!r} in {whose}", value, ()))
        for name, value in zip(names, _by_name(whose, values, names), strict=True)
    ]
