"""`idea-fast explore` and `idea-fast pick`, on designs that were saved earlier."""

import argparse
import re
import zipfile
from pathlib import Path

import numpy as np

from idea_kernels._runtime import Floats

from .._page import explore as write_page
from .._page import is_a_page
from .._problems import Limit, legend_of_values, limit_from
from .._results import FRONT, STANDINGS, Population, population_of, read_table, standings, tally
from .._results import pick as pick_rows
from .._run import designs_in
from .._support import as_path
from .._tables import MissingColumnsError, list_columns, places_of
from ._outputs import TABLES, aligned, output_path, read_arrays, write

_RULE = re.compile(r"(.*\S)\s*(?<![<>=])((?:[<>=]=?|[≤≥])[^<>=]*)", re.DOTALL)


def explore(options: argparse.Namespace) -> None:
    path = as_path("file", options.file)
    rows = _opened(path, options)
    name = options.out or str(Path(options.file).with_suffix(".html"))
    out = _apart_from(path, name, (".html", ".htm"))
    if out.exists() and not (options.out or is_a_page(out)):
        raise ValueError(f"{name!r} exists, and is not a page of ours: name a file with --out")
    write_page(rows, out)
    print(f"{tally(standings(rows))}\nOpen {name} in a browser")


def pick(options: argparse.Namespace) -> None:
    path = as_path("file", options.file)
    out = options.out and _apart_from(path, options.out, TABLES)
    rows = _opened(path, options)
    picked = pick_rows(rows, options.n, by=options.by)
    chosen = rows._rows(picked)
    if out:
        write(chosen, out)
    standing, columns = standings(rows)[picked], chosen._columns(printable=True)
    status = [("status", [STANDINGS[k] for k in standing])] * bool((standing != FRONT).any())
    print(aligned([("row", picked.tolist()), *status, *columns.items()]))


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
    rules = list(map(_rule, options.constraint or []))
    entries = _entries(path)
    if path.suffix.lower() == ".npz" or "header.npy" in entries:
        try:
            rows = read_arrays(path) if "F.npy" in entries else designs_in(path)
        except (ValueError, zipfile.BadZipFile) as error:
            raise ValueError(f"cannot read {options.file!r}: {error}") from None
        if not (senses or {"header.npy", "legend.npy"} & set(entries)):
            raise _ask_for_senses(options.file, list_columns(rows._legend().objectives))
    else:
        try:
            rows = read_table(path, senses or None, (), options.encoding, is_strict=False)
        except MissingColumnsError as error:
            raise error if senses else _ask_for_senses(options.file, error.found) from None
        senses = {}
    return _recast(rows, senses, rules, options.file) if senses or rules else rows


def _ask_for_senses(file: str, found: str) -> ValueError:
    return ValueError(f"say with --min and --max which columns of {file!r} are objectives; {found}")


def _senses(least: list[str], most: list[str]) -> dict[str, str]:
    for name in set(least) & set(most):
        raise ValueError(f"{name!r} is under both --min and --max")
    senses = dict.fromkeys(least, "min") | dict.fromkeys(most, "max")
    if len(senses) == 1:
        raise ValueError(
            f"--min and --max must name two columns or more, with spaces between them, "
            f"not only {next(iter(senses))!r}"
        )
    return senses


def _rule(rule: str) -> tuple[str, Limit]:
    if not (found := _RULE.fullmatch(rule.strip())):
        raise ValueError(f'--constraint must be like "stress <= 250", in quotes, not {rule!r}')
    if not re.search(r"\d", found[2]):
        raise ValueError(f"--constraint can only compare a column with a number, unlike {rule!r}")
    return found[1], limit_from(found[1], found[2])


def _entries(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except zipfile.BadZipFile:
        return []


def _heading(name: str, headings: list[str], file: str) -> str:
    if not (places := places_of([name], headings, file)):
        raise ValueError(f"{file!r} has no column {name!r}; {list_columns(headings)}")
    return headings[places[name]]


def _recast(
    rows: Population, senses: dict[str, str], rules: list[tuple[str, Limit]], file: str
) -> Population:
    """With other objectives, or further constraints. An objective that is left out is an output."""
    old, columns = rows._legend(), rows._columns()
    headings = list(columns)
    senses = {_heading(name, headings, file): sense for name, sense in senses.items()} or {
        name: "max" if is_up else "min"
        for name, is_up in zip(old.objectives, old.maximize, strict=True)
    }
    limits: dict[str, Limit] = {}
    for given, new in [*((k, old.limits.get(k, Limit())) for k in old.constraints), *rules]:
        if (name := _heading(given, headings, file)) in senses:  # a column has only one role
            columns[f"{name}, limited"] = columns[name]
            name += ", limited"
        low, high = limits.get(name, new)
        limits[name] = Limit(max(low, new.low), min(high, new.high))

    def numbers(names: list[str]) -> Floats:
        for name in names:
            for text in (v for v in columns[name] if isinstance(v, str) and not _is_a_figure(v)):
                raise ValueError(f"the column {name!r} of {file!r} has text, such as {text!r}")
        return np.array([columns[name] for name in names], float).reshape(-1, len(rows.F)).T.copy()

    taken = {*senses, *limits}
    stays = np.array([name not in taken for name in old.variables], np.bool_)
    outputs = {k: own for k, own in columns.items() if k not in {*old.variables, *taken}}
    legend = legend_of_values(senses, list(limits))._replace(
        variables=[name for name in old.variables if name not in taken],
        integer=old.integer[stays],
        scale=old.scale[stays],
        options={name: own for name, own in old.options.items() if name not in taken},
        limits=limits,
        outputs=list(outputs),
    )
    return population_of(rows.X[:, stays], numbers([*senses]), numbers([*limits]), legend, outputs)


def _is_a_figure(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+\.?\d*", text))
