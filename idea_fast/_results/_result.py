"""What a run returns."""

import codecs
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from idea_kernels._runtime import Floats

from .._problems import Design, Legend, Output
from .._support import PathLike, as_path, check_writable, csv_line, needing, replacing
from ._history import History
from ._standing import summary_html

if TYPE_CHECKING:
    import pandas


Outputs = dict[str, list[Output]]  # a column for each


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
        """A column for each variable, objective, constraint and output. It needs pandas."""
        with needing("pandas", extra="pandas"):
            import pandas
        legend, columns = self._legend(), self._columns()
        # Left to itself, pandas would make the options None and 1 into NaN and 1.0.
        mixed = {name for name, own in legend.options.items() if len(set(map(type, own))) > 1}
        mixed |= {name for name in legend.outputs if _is_beyond_a_float(columns[name])}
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

    def _repr_html_(self) -> str:
        return summary_html(self)

    def _columns(self, *, printable: bool = False) -> dict[str, list[Any]]:
        legend = self._legend().printable() if printable else self._legend()
        return legend.columns(self.X, self.F, self._own_values()) | self._kept()

    def _kept(self) -> Outputs:
        return getattr(self, "_outputs", None) or {}

    def _own_values(self) -> Floats:
        """Of the constraints, as the model gave them."""
        own: Floats | None = getattr(self, "_own", None)
        return self.G if own is None else own

    def _rows(self, rows: Any) -> "Population":
        X, F, own = self.X[rows], self.F[rows], self._own_values()[rows]
        places = np.arange(len(self.X))[rows].tolist() if self._kept() else []
        outputs = {name: [column[i] for i in places] for name, column in self._kept().items()}
        return population_of(X, F, own, self._legend(), outputs)

    def _legend(self) -> Legend:
        n_var, n_obj, n_constr = (rows.shape[1] for rows in (self.X, self.F, self.G))
        return Legend.numbered(np.zeros(n_var, np.bool_), np.zeros(n_obj, np.bool_), n_constr)


@dataclass(frozen=True, eq=False)
class Population(_Table):
    """Members, a row each, in the user's signs. Without constraints G has no columns."""

    # So that `vars` has the arrays alone.
    __slots__ = ("__dict__", "__weakref__", "_given_legend", "_outputs", "_own")
    X: Floats
    F: Floats
    G: Floats

    def _legend(self) -> Legend:
        return getattr(self, "_given_legend", None) or super()._legend()

    def __reduce__(self) -> tuple[Any, ...]:
        legend = getattr(self, "_given_legend", None)
        return population_of, (self.X, self.F, self._own_values(), legend, self._kept())


def _is_beyond_a_float(column: list[Output]) -> bool:
    return any(type(value) is int and abs(value) > 2**53 for value in column)


def population_of(
    X: Floats, F: Floats, own: Floats, legend: Legend | None, outputs: Outputs | None = None
) -> Population:
    """`own` has the constraints' own values."""
    population = Population(X, F, legend.violations(own) if legend else own)
    object.__setattr__(population, "_given_legend", legend)
    object.__setattr__(population, "_own", own if legend and legend.limits else None)
    object.__setattr__(population, "_outputs", outputs)
    return population


class Failure(NamedTuple):
    """A failed evaluation."""

    design: Any
    """What the model was given: a dict if the variables have names, and otherwise a row."""
    reason: str


class Failures(NamedTuple):
    X: Floats
    reasons: list[str]
    are_named: bool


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
    variant: str | None = None
    """The one that ran. None in a result that was stored without it."""
    _own: Floats | None = field(default=None, repr=False)
    _outputs: Outputs | None = field(default=None, repr=False)
    _failures: Failures | None = field(default=None, repr=False)

    @cached_property
    def errors(self) -> list[Failure]:
        """The `design` and the `reason` of each failed evaluation, up to the first 100,000."""
        if self._failures is None:
            return []
        X, reasons, are_named = self._failures
        return list(map(Failure, self._legend().designs(X) if are_named else X.copy(), reasons))

    def _repr_html_(self) -> str:
        failed = f", of which {self.n_failed:,} failed," if self.n_failed else ""
        kept = f" The archive has {len(self.archive.F):,}." if self.archive else ""
        variant = f"variant {self.variant} and " if self.variant else ""
        return summary_html(
            self,
            f"{self.n_eval:,} evaluations{failed} in {self.elapsed:,.2f} s, with {variant}seed "
            f"{self.seed}: {self.message}.{kept}",
        )

    def _legend(self) -> Legend:
        legend = self.population._legend()
        # A result stored in format 1 has no legend, but its history shows the senses.
        maximize = (self.history.best > self.history.worst).any(axis=0)
        return legend._replace(maximize=legend.maximize | maximize)
