"""The files and the table of designs that `idea-fast run` leaves."""

import importlib
import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._page import explore
from .._problems import Legend, Limit, Problem
from .._results import Population, population_of
from .._support import as_path, as_text, check_writable, replacing

TABLES, PICTURES = (".csv", ".npz"), (".png", ".svg", ".pdf", ".html")


def output_path(flag: str, value: str | None, suffixes: tuple[str, ...]) -> Path | None:
    """Raises now whatever would keep the file from being written after the run."""
    if value is None:
        return None
    path = as_path(flag, value)
    if (suffix := path.suffix.lower()) not in suffixes:
        raise ValueError(f"{flag} must end in {' or '.join(suffixes)}, not {value!r}")
    check_writable(flag, path)
    if suffix in PICTURES and suffix != ".html":
        importlib.import_module("idea_fast.plot")  # which names the extra, if that is missing
    return path


def or_elsewhere(save: Callable[[Path], None], path: Path) -> str | None:
    """If the place has gone during the run, the file is kept in another, and this says where."""
    try:
        save(path)
    except OSError as error:
        save(spare := Path(tempfile.mkdtemp(prefix="idea-fast-"), path.name))
        return f"{error}; it is kept as {str(spare)!r}"
    return None


def write(rows: Population, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        return rows.to_csv(path)
    legend = rows._legend().printable()
    facts = json.dumps({"legend": legend._asdict(), "outputs": rows._kept()}, default=_listed)
    with replacing(path) as file:
        return np.savez(file, X=rows.X, F=rows.F, G=rows.G, values=rows._own_values(), legend=facts)


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def read_arrays(path: Path) -> Population:
    """Read a .npz file with X, F and G, and with its names if `write` has made it."""
    with np.load(path, allow_pickle=False) as archive:
        stored = dict(archive)
    F = stored["F"].astype(float)
    X, G = (stored.get(name, np.empty((*F.shape[:1], 0))).astype(float) for name in "XG")
    if not (X.ndim == F.ndim == G.ndim == 2 and len(X) == len(F) == len(G)):
        raise ValueError("its X, F and G are not tables with a row for each design")
    if "legend" not in stored:
        return Population(X, F, G)
    facts = json.loads(stored["legend"].item())
    fields = facts["legend"]
    fields |= {name: np.array(fields[name]) for name in ("maximize", "integer", "scale")}
    fields["limits"] = {name: Limit(*ends) for name, ends in fields["limits"].items()}
    return population_of(X, F, stored["values"], Legend(**fields), facts["outputs"])


def draw(rows: Population, problem: Problem, path: Path) -> None:
    if not np.isfinite(rows.F).all(axis=1).any():
        raise ValueError("nothing to plot: no member is feasible, and none has objective values")
    if path.suffix.lower() == ".html":
        return explore(rows, path)

    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(layout="constrained")  # without pyplot, so no window system is needed
    axes = figure.add_subplot(projection="3d" if problem.n_obj == 3 else None)
    draw = plot.scatter if problem.n_obj <= 3 else plot.parallel_coordinates
    draw(rows, front=problem.pareto_front(), ax=axes)
    with replacing(path) as file:
        return figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)


def records(rows: Population) -> list[dict[str, object]]:
    """As JSON can hold them."""
    columns = rows._columns(printable=True)
    for name, options in rows._columns().items():
        columns[name] = [
            None if o is None else v for o, v in zip(options, columns[name], strict=True)
        ]
    return [
        dict(zip(columns, map(_plain, row), strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def _plain(value: object) -> object:
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return (
        int(value)
        if isinstance(value, np.integer)
        else value
        if isinstance(value, int)
        else as_text(value)
    )


def aligned(columns: Iterable[tuple[str, Sequence[object]]]) -> str:
    texts = [list(map(_inert, (name, *_distinct(values)))) for name, values in columns]
    padded = ([text.rjust(max(map(len, column))) for text in column] for column in texts)
    return "\n".join(map("  ".join, zip(*padded, strict=True)))


def _distinct(values: Sequence[object]) -> list[str]:
    """With five digits, or as many more as tell them apart.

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
    """On one line, and with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
