"""A whole run as named plain arrays: the content of checkpoints and pickles.

docs/checkpoints.md describes the format. A change to the fields of `Settings` or `State` is a new
format, and `unpack` must go on reading the old ones.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idea_kernels._types import NOBODY, Floats

from ._breeding import Breeder
from ._history import N_SCALARS
from ._ledger import Seen
from ._settings import Settings, checked_settings
from ._state import State
from ._survival import Memory

FORMAT = 2


class NewerFormatError(ValueError):
    pass


class Snapshot(NamedTuple):
    settings: Settings
    state: State
    records: Floats  # of the history
    problem: str | None = None  # its name, if it has one
    asked: Floats | None = None  # the rows that await a `tell`
    format: int = FORMAT  # in which it was stored


def pack(snapshot: Snapshot) -> dict[str, NDArray[Any]]:
    header: dict[str, Any] = {"format": FORMAT, "problem": snapshot.problem}
    arrays = {"history": snapshot.records}
    if snapshot.asked is not None:
        arrays["asked"] = snapshot.asked
    for part, values in ("settings", vars(snapshot.settings)), ("state", _flat(snapshot.state)):
        header[part] = {}
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                arrays[f"{part}.{name}"] = value
            else:
                header[part][name] = value
    return {"header": np.array(json.dumps(header)), **arrays}


def _flat(state: State) -> dict[str, Any]:
    fields = state._asdict()
    return {**fields.pop("memory")._asdict(), **fields.pop("seen")._asdict(), **fields}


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
    if header["format"] == 1:
        header["settings"].update(unique=None)
    settings, fields = checked_settings(**header["settings"]), header["state"]
    if header["format"] == 1:
        fields.update(State.blank(settings).seen._asdict())
    seen = Seen(*map(fields.pop, Seen._fields))
    memory = Memory(*map(fields.pop, Memory._fields))
    state = State(**fields, memory=memory, seen=seen)
    snapshot = Snapshot(
        settings, state, arrays["history"], header["problem"], arrays.get("asked"), header["format"]
    )
    _check_consistent(snapshot)
    return _completed(snapshot, asked) if snapshot.format == 1 else snapshot


def _completed(snapshot: Snapshot, asked: bool) -> Snapshot:
    """What format 1 left out: of the designs evaluated it has the population's alone."""
    breeder, state = Breeder(snapshot.settings), snapshot.state
    return snapshot._replace(
        state=state._replace(seen=breeder.seen_with(state.seen, state.X, state.F, state.G)),
        asked=breeder.with_repeats(state) if asked else None,
    )


def _check_consistent(snapshot: Snapshot) -> None:
    # Kernels trust these shapes and indices, and would read out of bounds.
    state, blank = snapshot.state, State.blank(snapshot.settings)
    n, n_obj = len(state.X), snapshot.settings.n_obj
    rows = {"ideal": n_obj, "learned": len(state.memory.learned)}
    rows.update(dict.fromkeys(Seen._fields, len(state.seen.marks)))
    for (name, value), model in zip(_flat(state).items(), _flat(blank).values(), strict=True):
        if isinstance(model, np.ndarray):
            shape = (rows.get(name, n), *model.shape[1:])
            fits = (np.shape(value), np.asarray(value).dtype) == (shape, model.dtype)
        else:
            fits = type(value) is type(model)
        if not fits:
            raise ValueError(f"its {name} does not fit its settings")
    if not ((state.mates >= NOBODY) & (state.mates < n)).all() or (n == 0) != (state.n_eval == 0):
        raise ValueError("its population is inconsistent")
    if snapshot.records.shape != (state.n_gen, N_SCALARS + 2 * n_obj):
        raise ValueError("its history does not fit its state")
    asked = snapshot.asked
    if asked is not None and (asked.shape[1:], asked.dtype) != (state.X.shape[1:], state.X.dtype):
        raise ValueError("its asked rows do not fit its settings")
