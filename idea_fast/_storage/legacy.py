"""Opens what formats 1 to 3 have stored: their checkpoints, and the names in their pickles."""

import ast
import json
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np

from idea_kernels._breeding import LOGARITHMIC
from idea_kernels._runtime import Floats

from .._core.breeding import Breeder
from .._core.engine import Engine
from .._core.result import Failure, Population, population_of
from .._core.rows import Rows
from .._core.schedule import Growth
from .._core.selection import BY_SCOUTS, VARIANTS
from .._core.settings import Settings
from .._core.space import Schema, Space
from .._core.state import State, hashes_of
from .._core.variables import Column, Variable, variable_from
from .._problems.benchmarks import Benchmark
from .._support.text import labels_for

Fields = dict[str, Any]

# The options that formats 2 and 3 brought, as they were in effect before.
_LATER = {
    "unique": None,
    "grow": False,
    "archive": None,
    "tol": None,
    "known": None,
    "screen": False,
}
_TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)

# The private modules that pickles name. Each of them offers every name that a pickle may need.
_MODULES = """_pickled _benchmarks _history _lattice _metrics _problem _result _runs _scoring
    _survival _analysis._lattice _analysis._metrics _evolution._survival _problems._benchmarks
    _problems._legend _problems._limits _problems._naming _problems._problem _problems._variables
    _results._history _results._pick _results._read_csv _results._result _run._minimize
    _run._optimiser _run._survival _study._reproduce _study._runs _study._scoring"""


def upgrade(header: Fields, schema: Schema, flatten: Callable[[Any], Fields]) -> None:
    """Convert an old checkpoint's header, which holds its arrays too, to format 4 in place."""
    old, number, (n_var, n_obj, n_constr) = dict(header), header["format"], schema.widths
    header["settings"] = _LATER | old["settings"]
    header["source"] = {**(old.get("source") or {}), "problem": old["problem"]}
    blank, state = State.blank(schema, variant := old["settings"]["variant"]), old["state"]
    if number == 1:
        state |= memory_of_format_1(variant, state["ideal"], state["learned"])
    old |= {"population": state, "convergence": old.get("settling", {})}
    for part in "population", "scouts", "seen", "archive", "recent", "convergence":
        header[part] = flatten(getattr(blank, part)) | old.get(part, {})
    header["state"] = {k: state[k] for k in ("history", *State._field_defaults) if k in state}
    for part in "population", "scouts":
        header[part]["tally"] = tally_of_every_kind(
            header[part]["tally"], len(getattr(blank, part).tally)
        )

    seen, failed = old.get("seen", {}), old.get("failures", {"X": np.empty((0, n_var))})
    hashes, values = (
        seen.get("marks", np.arange(0)),
        seen.get("values", np.empty((0, n_obj + n_constr))),
    )
    F, G = map(np.ascontiguousarray, np.hsplit(values, [n_obj]))
    header["seen"] |= {"hashes": hashes, "X": F[:, :0].copy(), "F": F, "G": G}
    F, G = (np.full((len(failed["X"]), n), np.nan) for n in (n_obj, n_constr))
    header["failures"] = {"X": failed["X"], "F": F, "G": G, "notes": _texts(failed)}
    if schema.outputs:
        _give_rows_their_outputs(header, old["outputs"], schema)
    if asked := header.get("asked"):
        # The scouts' kinds came after as many others as the format's own number.
        asked["kinds"][asked["kinds"] >= number] += BY_SCOUTS - number
        asked["is_generation"] = asked.get("is_a_generation", True)
    if answered := header.get("answered"):
        answered |= {"places": answered["rows"], "X": header["asked"]["X"][answered["rows"]]}


def _texts(fields: Fields) -> list[str]:
    ends = [0, *fields.get("ends", ())]
    return [fields["content"][a:b].tobytes().decode() for a, b in pairwise(ends)]


def _give_rows_their_outputs(header: Fields, outputs: Fields, schema: Schema) -> None:
    """Find each row's outputs, which format 3 kept apart under a hash of X, F and G."""
    by_hash: dict[int, list[Fields]] = {}
    for key, text in zip(outputs["marks"].tolist(), _texts(outputs), strict=True):
        by_hash.setdefault(key, []).append(dict(zip(schema.outputs, json.loads(text), strict=True)))
    for part in header["population"], header["archive"]:
        rows = np.hstack((part["X"], schema.flip(part["F"]), part["G"]))
        keys, turns = hashes_of(np.where(np.isnan(rows), np.nan, rows)).tolist(), dict[int, Any]()
        own = (turns.setdefault(key, iter(by_hash.get(key, ()))) for key in keys)
        part["notes"] = [
            next(o, by_hash.get(k, [None])[-1]) for k, o in zip(keys, own, strict=True)
        ]
    # The designs seen have no X. But they are in the same order, as are those that raised.
    failures, notes = header["failures"], [own[0] for own in by_hash.values()]
    raised = schema.space.to_search(failures["X"][list(map(bool, failures["notes"]))])
    has_some = ~np.isin(header["seen"]["hashes"], hashes_of(raised))
    each = iter(notes if len(notes) == has_some.sum() else ())
    header["seen"]["notes"] = [next(each, None) if has else None for has in has_some]


def tally_of_every_kind(tally: Floats, n_rows: int = BY_SCOUTS + 2) -> Floats:
    """Return an old tally of children, with rows of zeros for the kinds that it did not count."""
    return np.vstack((tally, np.zeros((n_rows - len(tally), 2))))


def memory_of_format_1(variant: str, ideal: Floats, learned: Floats) -> Fields:
    """Return a selection's memory from format 1, whose `learned` was points, or `plus`'s scales."""
    known = (
        {"points": learned} if variant == "paper" else dict(zip(["scale"], learned, strict=False))
    )
    return {**VARIANTS[variant].memory.blank(len(ideal))._asdict(), "ideal": ideal, **known}


def with_members_seen(schema: Schema, settings: Settings, state: State) -> State:
    """Return the state with its members among the designs seen, which format 1 did not record."""
    breeder = Breeder(schema, settings, Growth(schema, settings))
    seen = breeder.index.extend(state.seen, state.population.rows)
    return state._replace(seen=seen) if breeder.avoids_repeats else state


def ask_as_format_1(engine: Engine) -> Engine:
    """Return an engine with its pending generation bred again as format 1 did: as `paper`."""
    settings = replace(engine.settings, variant="paper", unique=False)
    pending = Engine(engine.schema, settings, engine.state).ask()
    return Engine(engine.schema, engine.settings, engine.state, pending)


def schema_of(header: Fields) -> Schema:
    """Rebuild an old checkpoint's schema, from its settings and its description of each name."""
    names = "xl", "xu", "integrality", "n_obj", "n_constr", "maximize"
    bare, words = Schema.numbered(*map(header["settings"].get, names)), header.get("names")
    if not words:
        return bare
    x, f, g, outputs = (
        list(each) for each in np.split(np.array([*words], object), np.cumsum(bare.widths))
    )
    space = Space(
        {k: _variable(words[k], high) for k, high in zip(x, bare.space.box.xu, strict=True)}
    )
    ends = {name: dict(re.findall(r"([<>])= (\S+)", words[name])) for name in g}
    limits = {
        k: (float(e.get(">", "-inf")), float(e.get("<", "inf"))) for k, e in ends.items() if e
    }
    return Schema(space, f, bare.maximize, g, limits, outputs)


def _variable(text: str, high: float) -> Variable:
    """Make a variable from its `repr`. A choice's options are numbered if they cannot be parsed."""
    kind, _, arguments = text[:-1].partition("(")
    if kind != "Choice":
        pairs = re.findall(r"(\w+)=([^,]+)", arguments)
        return variable_from({"kind": kind, **{k: ast.literal_eval(v) for k, v in pairs}})
    texts, depth = [""], 0
    for token in _TOKEN.findall(arguments[1:-1]):
        depth += (token in "([{<") - (token in ")]}>")
        texts[-1:] = [texts[-1], ""] if token == "," and not depth else [texts[-1] + token]
    numbered = [f"option {k + 1}" for k in range(int(high) + 1)]
    options = [_option(each.strip()) for each in texts] if len(texts) == len(numbered) else numbered
    return variable_from(
        {"kind": kind, "options": options, "_as_made": (text, labels_for(options))}
    )


def _option(text: str) -> object:
    with suppress(SyntaxError, TypeError, ValueError):
        return ast.literal_eval(text)
    return re.sub(r"^<(?:function|class) '?(?:.*\.)?(.+?)'?>$", r"\1", text)


class _Tuple:
    """Stands for a named tuple in a pickle, and becomes a plain one."""

    def __new__(cls, *fields: Any) -> Any:
        return fields


class _Naming(dict[str, Any]):
    """Stands for a problem's names in a pickle, and becomes their schema as plain data."""

    def __setstate__(self, state: Fields) -> None:
        self.update(_schema_from(state["legend"], state["_variables"]).to_plain())


def _schema_from(
    legend: tuple[Any, ...], variables: Mapping[str, Variable] | None = None
) -> Schema:
    fields: Any = (*legend, {}, {}, ())[:10]  # Format 2 lacks the last three.
    x, f, g, maximize, integer, scale, options, labels, limits, outputs = fields
    made: dict[str, Variable] = {}
    for name, is_whole, own in zip(x, integer.tolist(), scale, strict=True):
        made[name] = Column(is_whole=is_whole, log=bool(own == LOGARITHMIC))
        if name in options:
            known = {"_as_made": ("", labels[name])} if name in labels else {}
            made[name] = variable_from({"kind": "Choice", "options": options[name], **known})
    return Schema(Space(variables or made), f, maximize, g, limits, outputs)


def _population(X: Floats, F: Floats, own: Floats, legend: Any, outputs: Any = None) -> Population:
    if legend is None:
        return Population(X, F, own)
    population = population_of(_schema_from(legend), Rows(X, F, own))
    population.__setstate__({"_outputs": outputs})
    return population


def upgrade_survival(state: Fields) -> Fields:
    """Return the members and the scouts of a pickled `IDEASurvival`, as format 4 has them."""
    memory, variant = state.pop("_memory"), state["_variant"]
    memory = memory_of_format_1(variant, *memory) if isinstance(memory, tuple) else memory
    members = {**(memory or {}), "mates": state.pop("_mates")}
    members["tally"] = state.pop("_tally", np.zeros((0, 2)))
    groups = {"_members": members, "_scouts": state.get("_scouts")}
    return {
        k: own and own | {"tally": tally_of_every_kind(own["tally"])} for k, own in groups.items()
    }


def name_for_pickles(public: Mapping[str, Any], *others: type) -> None:
    """Give picklable classes and functions a stable `__module__`, and alias the old modules."""
    private = {kind.__name__: kind for kind in (Benchmark, Failure, *others)}
    for home, values in ("idea_fast", public), ("idea_fast._pickled", private):
        for value in values.values():
            value.__module__ = home
    module = ModuleType("idea_fast._pickled")
    vars(module).update({**public, **private}, Naming=_Naming, population_of=_population)
    vars(module).update(
        Legend=_Tuple, Limit=_Tuple, Failures=_Tuple, _NamedProblem=public["Problem"]
    )
    sys.modules.update({f"idea_fast.{name}": module for name in _MODULES.split()})
