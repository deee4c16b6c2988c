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

from ._history import N_SCALARS
from ._settings import Settings, checked_settings
from ._state import State
from ._survival import Memory

FORMAT = 1


class NewerFormatError(ValueError):
    pass


class Snapshot(NamedTuple):
    settings: Settings
    state: State
    records: Floats  # of the history
    problem: str | None = None  # its name, if it has one


def pack(snapshot: Snapshot) -> dict[str, NDArray[Any]]:
    header: dict[str, Any] = {"format": FORMAT, "problem": snapshot.problem}
    arrays = {"history": snapshot.records}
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
    return {**fields.pop("memory")._asdict(), **fields}


def unpack(arrays: Mapping[str, NDArray[Any]]) -> Snapshot:
    """Raises KeyError, TypeError or ValueError unless the arrays are a whole, consistent run."""
    header = json.loads(arrays["header"].item())
    if header["format"] > FORMAT:
        raise NewerFormatError(
            f"it has format {header['format']}, from a newer idea-fast; this one reads {FORMAT}"
        )
    for name, array in arrays.items():
        if "." in name:
            part, field = name.split(".")
            header[part][field] = np.array(array, array.dtype.newbyteorder("="), order="C")
    settings = checked_settings(**header["settings"])
    fields = header["state"]
    memory = Memory(*map(fields.pop, Memory._fields))
    state = State(**fields, memory=memory)
    snapshot = Snapshot(settings, state, arrays["history"], header["problem"])
    _check_consistent(snapshot)
    return snapshot


def _check_consistent(snapshot: Snapshot) -> None:
    # Kernels trust these shapes and indices, and would read out of bounds.
    state, blank = snapshot.state, State.blank(snapshot.settings)
    n, n_obj = len(state.X), snapshot.settings.n_obj
    rows = {"ideal": n_obj, "learned": len(state.memory.learned)}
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
