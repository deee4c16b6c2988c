"""`idea-fast explore` and `idea-fast pick`, on designs that were saved earlier."""

import argparse
import re
import zipfile
from pathlib import Path

import numpy as np

from idea_kernels._runtime import Floats

from .._page import explore as write_page
from .._problems import legend_of_values
from .._results import FRONT, STANDINGS, Population, population_of, read_csv, standings, tally
from .._results import pick as pick_rows
from .._run import designs_in
from .._support import as_path
from .._tables import likely_headings, places_of
from ._outputs import TABLES, aligned, output_path, records, write

_RULE = re.compile(r"(.*\S)\s*(?<![<>=])((?:[<>=]=?|[≤≥])[^<>=]*)", re.DOTALL)
_MOST_NAMED = 30  # columns, in a message


def explore(options: argparse.Namespace) -> None:
    path = as_path("file", options.file)
    rows = _opened(path, options)
    name = options.out or str(Path(options.file).with_suffix(".html"))
    write_page(rows, _apart_from(path, name, (".html", ".htm")))
    print(f"{tally(standings(rows))}\nOpen {name} in a browser")


def pick(options: argparse.Namespace) -> None:
    path = as_path("file", options.file)
    out = options.out and _apart_from(path, options.out, TABLES)
    rows = _opened(path, options)
    picked = pick_rows(rows, options.n, by=options.by)
    if out:
        write(rows._rows(picked), out)
    standing, designs = standings(rows)[picked], records(rows._rows(picked))
    first: dict[str, list[object]] = {"row": picked.tolist()}
    if (standing != FRONT).any():
        first["status"] = [STANDINGS[k] for k in standing]
    print(aligned(designs, first))


def _apart_from(source: Path, name: str, suffixes: tuple[str, ...]) -> Path:
    out = output_path("--out", name, suffixes)
    assert out is not None
    if out.exists() and source.exists() and out.samefile(source):
        raise ValueError(f"--out would overwrite {name!r}, from which the designs are read")
    return out


def _opened(path: Path, options: argparse.Namespace) -> Population:
    if not path.exists() or path.is_dir():
        raise FileNotFoundError(f"there is no file {options.file!r}")
    senses = _senses(options.min or [], options.max or [])
    limits = dict(map(_limit, options.constraint or []))
    if path.suffix.lower() == ".npz" or "header.npy" in _entries(path):
        try:
            rows = _arrays_in(path) if "F.npy" in _entries(path) else designs_in(path)
        except (ValueError, zipfile.BadZipFile) as error:
            raise ValueError(f"cannot read {options.file!r}: {error}") from None
        return _recast(rows, senses, limits, options.file) if senses or limits else rows
    wanted = [*(senses or ["f1", "f2"]), *limits]
    headings = likely_headings(path, wanted)
    if not senses and len(places_of(["f1", "f2"], headings, options.file)) < 2:
        raise ValueError(
            f"say with --min and --max which columns of {options.file!r} are objectives; "
            f"it has {_listed(headings)}"
        )
    own = _check_known(wanted, headings, options.file)
    senses, limits = ({own[name]: text for name, text in d.items()} for d in (senses, limits))
    if all(re.fullmatch(r"f\d+", name) for name in senses):  # so g1, g2... are constraints
        limits = {name: "<= 0" for name in headings if re.fullmatch(r"g\d+", name)} | limits
    return read_csv(path, objectives=senses or None, constraints=limits)


def _senses(least: list[str], most: list[str]) -> dict[str, str]:
    for name in set(least) & set(most):
        raise ValueError(f"{name!r} is under both --min and --max")
    senses = dict.fromkeys(least, "min") | dict.fromkeys(most, "max")
    if len(senses) == 1:
        raise ValueError(f"--min and --max must name two columns or more, not {_listed([*senses])}")
    return senses


def _limit(rule: str) -> tuple[str, str]:
    if not (found := _RULE.fullmatch(rule.strip())):
        raise ValueError(f'--constraint must be like "stress <= 250", in quotes, not {rule!r}')
    return found[1], found[2]


def _entries(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except zipfile.BadZipFile:
        return []


def _arrays_in(path: Path) -> Population:
    """As `run --out` writes them."""
    with np.load(path, allow_pickle=False) as stored:
        F = stored["F"].astype(float)
        X, G = (stored.get(name, np.empty((*F.shape[:1], 0))).astype(float) for name in "XG")
    if not (X.ndim == F.ndim == G.ndim == 2 and len(X) == len(F) == len(G)):
        raise ValueError("its X, F and G are not tables with a row for each design")
    return Population(X, F, G)


def _check_known(names: list[str], headings: list[str], file: str) -> dict[str, str]:
    """Each name's heading."""
    places = places_of(names, headings, file)
    for name in (name for name in names if name not in places):
        raise ValueError(f"{file!r} has no column {name!r}; it has {_listed(headings)}")
    return {name: headings[place] for name, place in places.items()}


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:_MOST_NAMED])) + " and more" * (len(names) > _MOST_NAMED)


def _recast(
    rows: Population, senses: dict[str, str], limits: dict[str, str], file: str
) -> Population:
    """With other objectives, or further constraints. An objective that is left out is an output."""
    old, columns = rows._legend(), rows._columns()
    own = _check_known([*senses, *limits], list(columns), file)
    senses = {own[name]: sense for name, sense in senses.items()} or {
        name: "max" if is_up else "min"
        for name, is_up in zip(old.objectives, old.maximize, strict=True)
    }
    kept = dict.fromkeys(name for name in old.constraints if name not in senses)
    new = legend_of_values(senses, kept | {own[name]: text for name, text in limits.items()})  # type: ignore[arg-type]
    stays = np.array([name not in new.needed for name in old.variables], np.bool_)
    outputs = {k: v for k, v in columns.items() if k not in (*old.variables, *new.needed)}
    legend = new._replace(
        variables=[name for name in old.variables if name not in new.needed],
        integer=old.integer[stays],
        scale=old.scale[stays],
        options={k: v for k, v in old.options.items() if k not in new.needed},
        limits={**old.limits, **new.limits},
        outputs=list(outputs),
    )

    def numbers(names: list[str]) -> Floats:
        for name in (k for k in names if any(isinstance(v, str) for v in columns[k])):
            raise ValueError(f"the column {name!r} of {file!r} has text, and not numbers")
        return np.array([columns[name] for name in names], float).reshape(-1, len(rows.F)).T.copy()

    F, G = numbers([*legend.objectives]), numbers([*legend.constraints])
    return population_of(rows.X[:, stays], F, G, legend, outputs)
