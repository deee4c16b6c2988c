"""What a run returns."""

import codecs
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from idea_kernels._runtime import Floats

from .._problems import Design, Legend
from .._support import PathLike, as_path, check_writable, csv_line, needing, replacing
from ._history import History

if TYPE_CHECKING:
    import pandas


class _Table:
    """Rows of X, F and G, in the problem's own names; or as x1..., f1... and g1..."""

    __slots__ = ()
    X: Floats
    F: Floats
    G: Floats

    @property
    def designs(self) -> list[Design]:
        """A dict for each row of X, with floats, ints and the options themselves."""
        return self._legend().designs(self.X)

    def to_pandas(self) -> "pandas.DataFrame":
        """A column for each variable, objective and constraint. It needs the `pandas` extra."""
        with needing("pandas", extra="pandas"):
            import pandas
        legend, columns = self._legend(), self._columns()
        # Left to itself, pandas would make the options None and 1 into NaN and 1.0.
        mixed = {name for name, own in legend.options.items() if len(set(map(type, own))) > 1}
        table = pandas.DataFrame(
            {
                name: pandas.Series(values, dtype=object if name in mixed else None)
                for name, values in columns.items()
            }
        )
        table.attrs["variables"] = list(legend.variables)
        return table

    def to_csv(self, path: PathLike, *, encoding: str = "utf-8") -> None:
        """The same columns, at full precision. No name or option can become a formula there.

        A spreadsheet on Windows shows accents only with `encoding="utf-8-sig"`.
        """
        check_writable("path", path := as_path("path", path))
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None
        columns = self._columns(printable=True)
        lines = map(csv_line, chain([columns], zip(*columns.values(), strict=True)))
        try:
            with replacing(path) as file:
                file.writelines(codecs.iterencode(lines, encoding))
        except UnicodeEncodeError as error:
            text = error.object[error.start : error.end]
            raise ValueError(f'{encoding} cannot hold {text!r}: use "utf-8-sig"') from None

    def _columns(self, *, printable: bool = False) -> dict[str, list[Any]]:
        legend = self._legend().printable() if printable else self._legend()
        return legend.columns(self.X, self.F, self._own_values())

    def _own_values(self) -> Floats:
        """Of the constraints, as the model gave them."""
        own: Floats | None = getattr(self, "_own", None)
        return self.G if own is None else own

    def _rows(self, rows: Any) -> "Population":
        return population_of(self.X[rows], self.F[rows], self._own_values()[rows], self._legend())

    def _legend(self) -> Legend:
        n_var, n_obj, n_constr = (rows.shape[1] for rows in (self.X, self.F, self.G))
        return Legend.numbered(np.zeros(n_var, np.bool_), np.zeros(n_obj, np.bool_), n_constr)


@dataclass(frozen=True, eq=False)
class Population(_Table):
    """Members, a row each, in the user's signs. Without constraints G has no columns."""

    __slots__ = (
        "__dict__",
        "__weakref__",
        "_given_legend",
        "_own",
    )  # so `vars` has the arrays alone
    X: Floats
    F: Floats
    G: Floats

    def _legend(self) -> Legend:
        return getattr(self, "_given_legend", None) or super()._legend()

    def __reduce__(self) -> tuple[Any, ...]:
        return population_of, (
            self.X,
            self.F,
            self._own_values(),
            getattr(self, "_given_legend", None),
        )


def population_of(X: Floats, F: Floats, own: Floats, legend: Legend | None) -> Population:
    """`own` has the constraints' own values."""
    population = Population(X, F, legend.violations(own) if legend else own)
    object.__setattr__(population, "_given_legend", legend)
    object.__setattr__(population, "_own", own if legend and legend.limits else None)
    return population


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_Table):
    """X, F and G are the non-dominated feasible designs, each once, or the least violating."""

    X: Floats = field(repr=False)
    F: Floats = field(repr=False)
    G: Floats = field(repr=False)
    population: Population = field(repr=False)
    history: History = field(repr=False)
    n_gen: int
    n_eval: int
    n_failed: int
    elapsed: float
    """Seconds, compilation aside."""
    seed: int
    """The one given, or the one drawn: it repeats the run."""
    feasible: bool
    message: str
    interrupted: bool = False
    """Whether Ctrl-C ended the run."""
    archive: Population | None = field(default=None, repr=False)
    """What the option `archive` kept, in the order of evaluation."""
    _own: Floats | None = field(default=None, repr=False)

    def _legend(self) -> Legend:
        legend = self.population._legend()
        # A result stored in format 1 has no legend, but its history shows the senses.
        maximize = (self.history.best > self.history.worst).any(axis=0)
        return legend._replace(maximize=legend.maximize | maximize)
