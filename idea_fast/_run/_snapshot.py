"""A whole run as named plain arrays: the content of checkpoints and pickles.

docs/checkpoints.md describes the format. A change to the fields of `Settings` or `State` is a new
format, and `unpack` must go on reading the old ones.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import Memory, PaperMemory, PlusMemory

from .._evaluation import Batch
from .._evolution import (
    BY_SCOUTS,
    Breeder,
    Brood,
    Colony,
    Settings,
    State,
    blank_course,
    blank_tally,
    checked_settings,
    fertile,
)
from .._problems import Answers, as_notes

FORMAT = 4

# Of a state, beside its population.
_PARTS = ("scouts", "seen", "archive", "failures", "outputs", "recent", "settling")

# The settings that each format brought, as they were in effect before it.
_NEW_SETTINGS = {
    2: {"unique": None, "grow": False, "archive": None},
    3: {"tol": None, "known": None, "screen": False},
    4: {},
}


class NewerFormatError(ValueError):
    pass


class Snapshot(NamedTuple):
    settings: Settings
    state: State
    out: Batch | None = None  # the designs that await a `tell`
    names: dict[str, str] | None = None  # each with what it stands for, if the problem has them
    problem: str | None = None  # its name, if it has one
    source: dict[str, Any] | None = None  # its journal's mark, and the seconds spent
    format: int = FORMAT  # in which it was stored


class _Answered(NamedTuple):
    rows: Ints
    F: Floats
    G: Floats


def pack(snapshot: Snapshot) -> dict[str, NDArray[Any]]:
    header: dict[str, Any] = {
        "format": FORMAT,
        "problem": snapshot.problem,
        "names": snapshot.names,
        "source": snapshot.source,
    }
    arrays = {"history": snapshot.state.history}
    parts = {"settings": vars(snapshot.settings), **_parts_of(snapshot.state)}
    if out := snapshot.out:
        parts["asked"] = {"X": out.X, "kinds": out.kinds, "is_a_generation": out.is_a_generation}
        if finished := out.finished():
            rows, (F, G, notes, X) = finished
            listed = None if notes is None else notes.tolist()
            parts["answered"] = {"rows": rows, "F": F, "G": G, "notes": listed, "X": X}
    for part, values in parts.items():
        header[part] = {}
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                arrays[f"{part}.{name}"] = value
            else:
                header[part][name] = value
    return {"header": np.array(json.dumps(header)), **arrays}


def _parts_of(state: State) -> dict[str, dict[str, Any]]:
    counters = {name: getattr(state, name) for name in State._field_defaults}
    apart = {part: flat(getattr(state, part)) for part in _PARTS}
    return {"state": {**flat(state.population), **counters}, **apart}


def flat(record: Any) -> dict[str, Any]:
    """The fields of a named tuple, and of those within it."""
    fields: dict[str, Any] = {}
    for name, value in record._asdict().items():
        fields.update(flat(value) if isinstance(value, tuple) else {name: value})
    return fields


def nested(model: Any, fields: Mapping[str, Any]) -> Any:
    """The inverse of `flat`. Kernels trust types and widths, so they must be the model's."""
    values = []
    for name, blank in model._asdict().items():
        value = nested(blank, fields) if isinstance(blank, tuple) else fields[name]
        if type(value) is not type(blank) or (
            isinstance(blank, np.ndarray) and not _fits(value, blank)
        ):
            raise ValueError(f"its {name} does not fit its settings")
        values.append(value)
    return model._make(values)


def _fits(array: NDArray[Any], blank: NDArray[Any]) -> bool:
    """An empty model stands for any number of rows."""
    shape = (len(blank) or len(array), *blank.shape[1:])
    return (array.shape, array.dtype) == (shape, blank.dtype)


def unpack(stored: Mapping[str, NDArray[Any]], *, asked: bool = False) -> Snapshot:
    """Raises KeyError, TypeError or ValueError unless the arrays are a whole, consistent run.

    `asked` is what a format-1 pickle holds in place of the rows.
    """
    if "header" not in stored:
        raise ValueError(f"it has only the arrays {', '.join(stored)}")
    header = json.loads(stored["header"].item())
    if header["format"] > FORMAT:
        raise NewerFormatError(
            f"it has format {header['format']}, from a newer idea-fast; this one reads {FORMAT}"
        )
    arrays = {name: np.array(a, a.dtype.newbyteorder("="), order="C") for name, a in stored.items()}
    for name, array in arrays.items():
        if "." in name:
            part, field = name.split(".")
            header[part][field] = array
    for later in range(header["format"] + 1, FORMAT + 1):
        header["settings"].update(_NEW_SETTINGS[later])
    settings = checked_settings(header["settings"])
    blank = State.blank(settings)
    if header["format"] < FORMAT:
        counters = {**State._field_defaults, **header["state"]}
        header = {**_parts_of(blank), "names": None, **header, "state": counters}
    if header["format"] == 1:
        fields = header["state"]
        memory = memory_of_format_1(settings.variant, fields["ideal"], fields["learned"])
        fields.update(memory._asdict(), tally=blank.population.tally)
    if header["format"] < 4:
        for part in "state", "scouts":
            header[part] = colony_of_format_4(header[part], len(settings.xl))
        if "asked" in header:
            # The scouts' numbers came after as many kinds as the format's own number.
            kinds, n_kinds = header["asked"]["kinds"], header["format"]
            kinds[kinds >= n_kinds] += BY_SCOUTS - n_kinds
    state = State(
        population=nested(blank.population, header["state"]),
        history=arrays["history"],
        **{part: nested(getattr(blank, part), header[part]) for part in _PARTS},
        **_counters(header["state"]),
    )
    _check_consistent(state, blank)
    if header["format"] == 1:
        state, brood = _completed(settings, state)
        header |= {"asked": flat(brood)} if asked else {}
    out = _batch_of(header, state, blank) if "asked" in header else None
    facts = header["names"], header["problem"], header.get("source"), header["format"]
    return Snapshot(settings, state, out, *facts)


def _batch_of(header: Mapping[str, Any], state: State, blank: State) -> Batch:
    X, F, G, places, *_ = blank.population
    X, kinds = nested(Brood(X, places), header["asked"])
    if len(X) != len(kinds):
        raise ValueError("its asked rows are inconsistent")
    is_a_generation = bool(header["asked"].get("is_a_generation", True))
    out = Batch(X, kinds, state.n_eval + np.arange(len(X)), is_a_generation=is_a_generation)
    if "answered" in header:
        rows, F, G = nested(_Answered(places, F, G), header["answered"])
        if not (len(rows) == len(F) == len(G) and ((rows >= 0) & (rows < len(X))).all()):
            raise ValueError("its answers are inconsistent")
        notes, repaired = as_notes(header["answered"]["notes"]), header["answered"].get("X")
        out.add(out.tickets[rows], Answers(F, G, notes, repaired))
    return out


def _counters(fields: Mapping[str, Any]) -> dict[str, Any]:
    for name, default in State._field_defaults.items():
        if type(fields[name]) is not type(default):
            raise ValueError(f"its {name} does not fit its settings")
    return {name: fields[name] for name in State._field_defaults}


def with_every_kind(tally: Floats) -> Floats:
    """Earlier formats counted fewer kinds of child."""
    return np.vstack((tally, blank_tally()[len(tally) :]))


def colony_of_format_4(fields: Mapping[str, Any], n_var: int) -> dict[str, Any]:
    """The fields of a colony of any format from 2 on. One with no course starts to learn it."""
    return {"course": blank_course(n_var), **fields, "tally": with_every_kind(fields["tally"])}


def memory_of_format_1(variant: str, ideal: Floats, learned: Floats) -> Memory:
    """There `learned` was the points of `paper`, or in `plus` no row or one of scales."""
    if variant == "paper":
        return PaperMemory(ideal, learned)
    blank = PlusMemory.blank(len(ideal))
    return PlusMemory(ideal, learned[0] if len(learned) else blank.scale, blank.floor)


def _completed(settings: Settings, state: State) -> tuple[State, Brood]:
    """What format 1 left out. Both variants bred as `paper` does, repeats and all."""
    breeder = Breeder(replace(settings, variant="paper"))
    brood = breeder.with_repeats(state, breeder.generation(state))
    return state._replace(seen=breeder.seen_with(state.seen, *state.population[:3])), brood


def _check_consistent(state: State, blank: State) -> None:
    # Kernels trust these lengths and indices, and would read out of bounds.
    (X, F, G, n_sifted), n_records = state.archive, state.n_gen + bool(state.n_open)
    has_members = len(state.population.X) > 0
    holds = {
        "population": _is_whole(state.population)
        and (has_members or not (state.n_eval or state.n_known)),
        "colony of scouts": _is_whole(state.scouts),
        "record of the designs evaluated": len(state.seen.marks) == len(state.seen.values),
        "archive": 0 <= n_sifted <= len(X) == len(F) == len(G),
        "list of failures": state.failures.reasons.fit(len(state.failures.X)),
        "record of outputs": state.outputs.values.fit(len(state.outputs.marks)),
        "record for the model": len({len(rows) for rows in state.recent}) == 1,
        "history": state.history.shape == (n_records, blank.history.shape[1]),
    }
    for part in (part for part, is_sound in holds.items() if not is_sound):
        raise ValueError(f"its {part} is inconsistent")


def _is_whole(colony: Colony) -> bool:
    X, F, G, mates, *_ = colony
    own = fertile(mates)
    in_range = ((own >= NOBODY) & (own < len(own))).all() and bool(len(own)) == bool(len(X))
    return len(X) == len(F) == len(G) == len(mates) and bool(in_range)
