"""The files and the table of designs that `idea-fast run` leaves."""

import importlib
import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats

from .._core.result import Population, population_of
from .._core.rows import Rows
from .._core.space import Schema
from .._page import explore
from .._storage.format import flatten, unflatten
from .._support.files import as_path, check_writable, replacing

TABLES, PICTURES = (".csv", ".npz"), (".png", ".svg", ".pdf", ".html")


def output_path(flag: str, value: str | None, suffixes: tuple[str, ...]) -> Path | None:
    """Return an output flag's path. Raise now if the file could not be written after the run."""
    if value is None:
        return None
    path = as_path(flag, value)
    if (suffix := path.suffix.lower()) not in suffixes:
        raise ValueError(f"{flag} must end in {' or '.join(suffixes)}, not {value!r}")
    check_writable(flag, path)
    if suffix in PICTURES and suffix != ".html":
        importlib.import_module("idea_fast.plot")  # It names the extra, if that is missing.
    return path


def or_elsewhere(save: Callable[[Path], None], path: Path) -> str | None:
    """Save a file. If that fails, save it in a temporary folder and return a message saying so."""
    try:
        save(path)
    except OSError as error:
        save(spare := Path(tempfile.mkdtemp(prefix="idea-fast-"), path.name))
        return f"{error}; it is kept as {str(spare)!r}"
    return None


def write(rows: Population, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        return rows.to_csv(path)
    schema = json.dumps(rows._schema().to_plain(as_json=True), default=float)
    _, _, values, notes = flatten(rows._rows()).values()
    extras = {"schema": schema, "values": values} | ({} if notes is None else {"notes": notes})
    with replacing(path) as file:
        return np.savez(file, X=rows.X, F=rows.F, G=rows.G, **extras)


def read_arrays(path: Path) -> Population:
    """Read a .npz file with X, F and G, and with its names if `write` has made it."""
    with np.load(path, allow_pickle=False) as archive:
        stored = dict(archive)
    F = stored["F"].astype(float)
    X, G = (stored.get(name, np.empty((*F.shape[:1], 0))).astype(float) for name in "XG")
    if not (X.ndim == F.ndim == G.ndim == 2 and len(X) == len(F) == len(G)):
        raise ValueError("its X, F and G are not tables with a row for each design")
    if "schema" not in stored:
        return Population(X, F, G)
    schema = Schema.from_plain(json.loads(stored["schema"].item()))
    fields = {"notes": None, **stored, "G": stored["values"]}
    return population_of(schema, unflatten(Rows.empty(0, schema.widths), fields))


def draw(rows: Population, front: Floats | None, path: Path) -> None:
    if not np.isfinite(rows.F).all(axis=1).any():
        raise ValueError("nothing to plot: no member is feasible, and none has objective values")
    if path.suffix.lower() == ".html":
        return explore(rows, path)

    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(layout="constrained")  # Without pyplot, it needs no window system.
    axes = figure.add_subplot(projection="3d" if rows.F.shape[1] == 3 else None)
    draw = plot.scatter if rows.F.shape[1] <= 3 else plot.parallel_coordinates
    draw(rows, front=front, ax=axes)
    with replacing(path) as file:
        return figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)


def records(rows: Population) -> list[dict[str, object]]:
    """Return a dict for each design that JSON can hold: NaN and the infinities become None."""

    def plain(value: object, cell: Any) -> object:
        if value is None or isinstance(cell, str | int):
            return None if value is None else cell
        return (
            (int(cell) if isinstance(cell, np.integer) else float(cell))
            if np.isfinite(float(cell))
            else None
        )

    values, cells = rows._columns(), rows._columns(printable=True)
    return [{k: plain(values[k][i], cells[k][i]) for k in cells} for i in range(len(rows.F))]


def aligned(columns: Iterable[tuple[str, Sequence[object]]]) -> str:
    texts = [list(map(_inert, (name, *_distinct(values)))) for name, values in columns]
    padded = ([text.rjust(max(map(len, column))) for text in column] for column in texts)
    return "\n".join(map("  ".join, zip(*padded, strict=True)))


def _distinct(values: Sequence[object]) -> list[str]:
    """Return values as texts with five digits, or as many more as tell them apart.

    >>> _distinct([2400.01, 2400.02, 1234567.8, "steel"])
    ['2400.01', '2400.02', '1234568', 'steel']
    """

    def text(value: object, digits: int) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"

    forms = ([text(value, digits) for value in values] for digits in range(5, 18))
    return max(forms, key=lambda texts: len(set(texts)))


def _inert(text: str) -> str:
    """Return a text with its line breaks and other control characters escaped, for a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
