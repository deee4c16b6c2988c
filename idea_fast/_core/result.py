"""What a run returns: tables of designs, and its history."""

import codecs
import html
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import Floats, Ints, Mask
from idea_kernels._selection import pool_of

from .._support.faults import Fault
from .._support.files import PathLike, as_path, check_writable, replacing
from .._support.messages import needing
from .._support.tables import OwnTable, numbered
from .._support.text import csv_line
from .rows import Output, Rows, as_notes
from .shortlist import shortlist
from .space import Design, Schema, Space
from .state import N_SCALARS
from .variables import Choice, Column

if TYPE_CHECKING:
    import pandas

Outputs = dict[str, list[Output]]  # a column for each
# A file that was read without a problem: its `delimiter`, `header` and `columns` as they were
# given, and the `places` of our names among those.
Source = dict[str, Any]

STANDINGS = "on the front", "dominated", "infeasible", "failed"
FRONT, DOMINATED, INFEASIBLE, FAILED = range(4)

_MOST_LINES = 30  # objectives in a notebook's summary


class Table(OwnTable):
    """Rows of X, F and G, in the problem's own names; or as x1..., f1... and g1..."""

    __slots__ = ()
    X: Floats
    F: Floats
    G: Floats

    @property
    def designs(self) -> list[Design]:
        """A dict for each row of X, from each variable's name to its float, int or option."""
        return self._schema().space.designs(self.X)

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a column for each variable, objective, constraint and output. It needs pandas."""
        with needing("pandas", extra="pandas"):
            import pandas
        variables, columns = self._schema().space.variables, self._columns()
        # Left to itself, pandas would make the options None and 1 into NaN and 1.0.
        choices = {name: v.options for name, v in variables.items() if isinstance(v, Choice)}
        mixed = {name for name, options in choices.items() if len(set(map(type, options))) > 1}
        mixed |= {name for name, own in self._output_columns().items() if is_beyond_a_float(own)}
        dtypes = {name: object if name in mixed else None for name in columns}
        table = pandas.DataFrame({k: pandas.Series(columns[k], dtype=dtypes[k]) for k in columns})
        table.attrs["variables"] = list(variables)
        return table

    def to_csv(self, path: PathLike, *, encoding: str = "utf-8") -> None:
        """Write the columns of `to_pandas` as CSV, at full precision, with formulas escaped.

        A spreadsheet on Windows shows accents only with `encoding="utf-8-sig"`.
        """
        check_writable("path", path := as_path("path", path))
        columns = self._columns(printable=True)
        lines = map(csv_line, chain([columns], zip(*columns.values(), strict=True)))
        try:
            "".encode(encoding)
            with replacing(path) as file:
                file.writelines(codecs.iterencode(lines, encoding))
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None
        except UnicodeEncodeError as error:
            text = error.object[error.start : error.end]
            raise ValueError(f'{encoding} cannot hold {text!r}: use "utf-8-sig"') from None

    def _repr_html_(self, facts: str = "") -> str:
        """Return a notebook's summary: the counts, and each objective's range on the front."""
        schema, standing = self._schema(), standings(self)
        text = f"<p><b>{count_in_words(standing)}.</b> {html.escape(facts)}</p>"
        if not len(F := schema.flip(self.F[rows := np.flatnonzero(standing == FRONT)])):
            return text
        (middle,) = shortlist(F, 1, "compromise", np.ones(F.shape[1]))
        figures = schema.flip(np.array([F.min(axis=0), F[middle], F.max(axis=0)])).T
        heads = "objective", "goal", "best", f"compromise (row {rows[middle]})", "worst"
        lines = [_html_line("th", *heads)] + [
            _html_line("td", name, "max" if is_up else "min", *(f"{v:.5g}" for v in own))
            for name, is_up, own in zip(schema.objectives, schema.maximize, figures, strict=True)
        ]
        if len(lines) > _MOST_LINES + 1:
            lines[_MOST_LINES:] = [_html_line("td", f"and {len(lines) - _MOST_LINES} more")]
        # The classes keep a notebook from reading $ in a name as the start of a formula.
        opening = '<table cellpadding="4" class="tex2jax_ignore mathjax_ignore">'
        return f"{text}{opening}{''.join(lines)}</table>"

    def _schema(self) -> Schema:
        raise NotImplementedError

    def _columns(self, *, printable: bool = False) -> dict[str, list[Any]]:
        schema, values = self._schema(), np.hstack((self.F, self._values())).T.tolist()
        measured = dict(zip([*schema.objectives, *schema.constraints], values, strict=True))
        return schema.space.cells(self.X, printable=printable) | measured | self._output_columns()

    def _output_columns(self) -> Outputs:
        return getattr(self, "_outputs", None) or {}

    def _values(self) -> Floats:
        """Return the constraints' values as the model gave them."""
        own: Floats | None = getattr(self, "_own", None)
        return self.G if own is None else own

    def _reasons_by_row(self) -> dict[int, str]:
        """Return why each failed row failed, where that is known."""
        return getattr(self, "_reasons", None) or {}

    def _source_file(self) -> Source | None:
        return getattr(self, "_source", None)

    def _rows(self, outputs: Outputs | None = None) -> Rows:
        """Return the rows, each noted with its reason for failing or its outputs, own or given."""
        outputs = self._output_columns() if outputs is None else outputs
        notes: list[Any] = [None] * len(self.X)
        for i, row in enumerate(zip(*outputs.values(), strict=True)):
            notes[i] = dict(zip(outputs, row, strict=True))
        for i, reason in (reasons := self._reasons_by_row()).items():
            notes[i] = Fault(reason, "")
        return Rows(self.X, self.F, self._values(), as_notes(notes) if outputs or reasons else None)

    def _take(self, places: Any) -> "Population":
        return population_of(self._schema(), self._rows().take(places))


def _html_line(tag: str, *cells: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def is_beyond_a_float(column: list[Output]) -> bool:
    return any(type(value) is int and abs(value) > 2**53 for value in column)


def standings(table: Table) -> Ints:
    """Return a code for each row: `FRONT`, `DOMINATED` (if feasible), `INFEASIBLE` or `FAILED`."""
    F, violation, *_ = pool_of(
        np.array(table.F, float, order="C"), np.array(table.G, float, order="C")
    )
    standing = np.select([violation == 0, violation < np.inf], [DOMINATED, INFEASIBLE], FAILED)
    if len(feasible := np.flatnonzero(violation == 0)):
        standing[feasible[non_dominated_rows(table._schema().flip(F[feasible]))]] = FRONT
    return standing


def count_in_words(standing: Ints) -> str:
    """Return in words how many designs are on the front, dominated, infeasible and failed.

    >>> count_in_words(np.array([FRONT, FAILED, FRONT]))
    '3 designs: 2 on the front, 1 failed'
    """
    counts = zip(np.bincount(standing, minlength=4), STANDINGS, strict=True)
    parts = ", ".join(f"{n:,} {words}" for n, words in counts if n)
    total = f"{len(standing):,} design{'s' * (len(standing) != 1)}"
    return f"{total}: {parts}" if (standing != FRONT).any() else f"{total} on the front"


@dataclass(frozen=True, eq=False)
class Population(Table):
    """Members, a row each, in the user's signs. Without constraints G has no columns."""

    # These keep `vars` to the three arrays.
    __slots__ = ("__dict__", "__weakref__", "_given", "_outputs", "_own", "_reasons", "_source")
    X: Floats
    F: Floats
    G: Floats

    def _schema(self) -> Schema:
        if schema := getattr(self, "_given", None):
            return schema  # type: ignore[no-any-return]
        x, f, g = map(numbered, "xfg", (np.shape(rows)[1] for rows in (self.X, self.F, self.G)))
        space = Space(dict.fromkeys(x, Column()))
        return Schema(space, f, np.zeros(len(f), np.bool_), g, is_named=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_given": self._schema().to_plain(),
            "_own": self._values(),
            "_outputs": self._output_columns(),
            "_reasons": self._reasons_by_row(),
            "_source": self._source_file(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, Schema.from_plain(value) if name == "_given" else value)


def population_of(schema: Schema, rows: Rows, source: Source | None = None) -> Population:
    (X, F, values, _), notes = rows, [] if rows.notes is None else rows.notes.tolist()
    reasons = {i: note.reason for i, note in enumerate(notes) if isinstance(note, Fault)}
    records = [note if isinstance(note, dict) else {} for note in notes]
    records = records or [{}] * len(X) * bool(schema.outputs)
    outputs = {name: [record.get(name) for record in records] for name in schema.outputs}
    population = Population(X, F, schema.violations(values))
    extras = {"_given": schema, "_own": values, "_outputs": outputs, "_reasons": reasons}
    for name, value in (*extras.items(), ("_source", source)):
        object.__setattr__(population, name, value)
    return population


@dataclass(frozen=True, eq=False)
class History:
    """A run's statistics: a row for each generation, about the population that survived it."""

    n_eval: Ints
    """Evaluations so far."""
    elapsed: Floats
    """Seconds so far."""
    n_feasible: Ints
    violation: Floats
    """The least total violation: 0 once a member is feasible."""
    best: Floats
    """Each objective's best value over the feasible members; NaN while there are none."""
    worst: Floats
    """Each objective's worst value over them."""


def history_from(records: Floats, maximize: Mask) -> History:
    n_eval, elapsed, n_feasible, violation = records[:, :N_SCALARS].T
    best, worst = (np.where(maximize, -F, F) for F in np.hsplit(records[:, N_SCALARS:], 2))
    return History(n_eval.astype(int), elapsed, n_feasible.astype(int), violation, best, worst)


class Failure(NamedTuple):
    """A failed evaluation."""

    design: Any
    """What the model was given: a dict if the variables have names, and otherwise a row."""
    reason: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Table):
    """A run's outcome. X, F and G hold the front's distinct designs, or the least violating."""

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
    _failures: tuple[Floats, list[str], bool] | None = field(default=None, repr=False)

    @cached_property
    def errors(self) -> list[Failure]:
        """The `design` and the `reason` of each failed evaluation, up to the first 100,000."""
        X, reasons, are_named = self._failures or (self.X[:0], [], False)
        designs = self._schema().space.designs(X) if are_named else X.copy()
        return list(map(Failure, designs, reasons))

    def _repr_html_(self, facts: str = "") -> str:
        failed = f", of which {self.n_failed:,} failed," if self.n_failed else ""
        kept = f" The archive has {len(self.archive.F):,}." if self.archive else ""
        variant = f"variant {self.variant} and " if self.variant else ""
        return super()._repr_html_(
            f"{self.n_eval:,} evaluations{failed} in {self.elapsed:,.2f} s, with {variant}seed "
            f"{self.seed}: {self.message}.{kept}"
        )

    def _schema(self) -> Schema:
        # A result stored in format 1 has no schema, but its history shows the senses.
        schema, is_up = self.population._schema(), self.history.best > self.history.worst
        return replace(schema, maximize=schema.maximize | is_up.any(axis=0))
