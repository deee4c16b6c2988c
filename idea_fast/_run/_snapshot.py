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

from idea_kernels._runtime import NOBODY, Floats
from idea_kernels._selection import Memory, PaperMemory, PlusMemory

from .._evaluation import Finished
from .._results import N_SCALARS
from ._breeding import Breeder
from ._settings import Settings, checked_settings
from ._state import Brood, Colony, State

FORMAT = 3

_PARTS = ("settings", "state", "scouts", "seen", "archive")


class NewerFormatError(ValueError):
    pass


class Snapshot(NamedTuple):
    settings: Settings
    state: State
    records: Floats  # of the history
    problem: str | None = None  # its name, if it has one
    asked: Brood | None = None  # if it awaits a `tell`
    names: dict[str, str] | None = None  # each with what it stands for, if the problem has them
    format: int = FORMAT  # in which it was stored
    answered: Finished | None = None  # of the asked
    source: dict[str, Any] | None = None  # what a checkpoint knows of its model and its journal


def pack(snapshot: Snapshot) -> dict[str, NDArray[Any]]:
    header: dict[str, Any] = {
        "format": FORMAT,
        "problem": snapshot.problem,
        "names": snapshot.names,
        "source": snapshot.source,
    }
    arrays = {"history": snapshot.records}
    parts = {"settings": vars(snapshot.settings), **_parts_of(snapshot.state)}
    for part, record in ("asked", snapshot.asked), ("answered", snapshot.answered):
        if record is not None:
            parts[part] = flat(record)
    for part, values in parts.items():
        header[part] = {}
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                arrays[f"{part}.{name}"] = value
            else:
                header[part][name] = value
    return {"header": np.array(json.dumps(header)), **arrays}


def _parts_of(state: State) -> dict[str, dict[str, Any]]:
    fields = state._asdict()
    apart = {part: flat(fields.pop(part)) for part in _PARTS if part in fields}
    return {"state": {**flat(fields.pop("population")), **fields}, **apart}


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
    is_first = header["format"] == 1
    if is_first:
        header["settings"].update(unique=None, grow=False, archive=None)
    settings = checked_settings(header["settings"])
    blank = State.blank(settings)
    if is_first:
        header = {**_parts_of(blank), "names": None, **header}
        fields = header["state"]
        memory = memory_of_format_1(settings.variant, fields["ideal"], fields["learned"])
        fields.update(memory._asdict(), tally=blank.population.tally)
    state = State(
        nested(blank.population, header["state"]),
        *(nested(getattr(blank, part), header[part]) for part in _PARTS if part in State._fields),
        **_counters(header["state"]),
    )
    X, F, G, places, *_ = blank.population
    brood, answered = (
        nested(model, header[part]) if part in header else None
        for part, model in (("asked", Brood(X, places)), ("answered", Finished(places, F, G)))
    )
    snapshot = Snapshot(
        settings,
        state,
        arrays["history"],
        header["problem"],
        brood,
        header["names"],
        header["format"],
        answered,
        header.get("source"),
    )
    _check_consistent(snapshot)
    return _completed(snapshot, asked) if is_first else snapshot


def _counters(fields: Mapping[str, Any]) -> dict[str, Any]:
    for name, default in State._field_defaults.items():
        if type(fields[name]) is not type(default):
            raise ValueError(f"its {name} does not fit its settings")
    return {name: fields[name] for name in State._field_defaults}


def memory_of_format_1(variant: str, ideal: Floats, learned: Floats) -> Memory:
    """There `learned` was the points of `paper`, or in `plus` no row or one of scales."""
    if variant == "paper":
        return PaperMemory(ideal, learned)
    blank = PlusMemory.blank(len(ideal))
    return PlusMemory(ideal, learned[0] if len(learned) else blank.scale, blank.floor)


def _completed(snapshot: Snapshot, asked: bool) -> Snapshot:
    """What format 1 left out. Both variants bred as `paper` does, repeats and all."""
    breeder, state = Breeder(replace(snapshot.settings, variant="paper")), snapshot.state
    return snapshot._replace(
        state=state._replace(seen=breeder.seen_with(state.seen, *state.population[:3])),
        asked=breeder.with_repeats(state) if asked else None,
    )


def _check_consistent(snapshot: Snapshot) -> None:
    # Kernels trust these lengths and indices, and would read out of bounds.
    state, population = snapshot.state, snapshot.state.population
    if not _is_whole(population) or (len(population.X) == 0) != (state.n_eval == 0):
        raise ValueError("its population is inconsistent")
    if not _is_whole(state.scouts.colony):
        raise ValueError("its scouts are inconsistent")
    if len(state.seen.marks) != len(state.seen.values):
        raise ValueError("its record of the designs evaluated is inconsistent")
    X, F, G, n_sifted = state.archive
    if not 0 <= n_sifted <= len(X) == len(F) == len(G):
        raise ValueError("its archive is inconsistent")
    if snapshot.asked and len(snapshot.asked.X) != len(snapshot.asked.kinds):
        raise ValueError("its asked rows are inconsistent")
    if snapshot.answered:
        rows, F, G = snapshot.answered
        n_asked = len(snapshot.asked.X) if snapshot.asked else 0
        if not (len(rows) == len(F) == len(G) and ((rows >= 0) & (rows < n_asked)).all()):
            raise ValueError("its answers are inconsistent")
    if snapshot.records.shape != (state.n_gen, N_SCALARS + 2 * snapshot.settings.n_obj):
        raise ValueError("its history does not fit its state")


def _is_whole(colony: Colony) -> bool:
    X, F, G, mates, *_ = colony
    in_range = ((mates >= NOBODY) & (mates < len(X))).all()
    return len(X) == len(F) == len(G) == len(mates) and bool(in_range)
