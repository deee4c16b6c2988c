"""A whole run as named plain arrays: the content of checkpoints and of an optimiser's pickle.

docs/checkpoints.md describes the format. A change to the fields of `Settings` or `State` is a new
format, and `legacy.py` must then turn this one into it.
"""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idea_kernels._runtime import NOBODY

from .._core.breeding import Offspring
from .._core.engine import Engine
from .._core.rows import Pending, Rows, as_notes
from .._core.selection import Subpopulation, fertile
from .._core.settings import check_settings
from .._core.space import Schema
from .._core.state import State
from .._support.faults import Fault
from . import legacy

FORMAT = 4

_PARTS = "population", "scouts", "seen", "archive", "failures", "recent", "convergence"


class NewerFormatError(ValueError):
    pass


class Stored(NamedTuple):
    engine: Engine
    source: dict[str, Any]  # what a checkpoint notes beside the run
    format: int


def pack(engine: Engine, source: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Return a run as named arrays. Its scalars are JSON, in the array called "header"."""
    state, pending = engine.state, engine.pending
    state = state._replace(archive=engine.evolution.archivist.sift(state.archive))
    parts = {part: flatten(getattr(state, part)) for part in _PARTS}
    parts["state"] = {name: getattr(state, name) for name in ("history", *State._field_defaults)}
    parts |= {"settings": engine.settings.as_dict(), "source": dict(source)}
    # A generation that has no answers yet is bred again, to suit any new budget.
    if pending and (pending.n_done or not (source and pending.is_generation)):
        parts["asked"] = {name: getattr(pending, name) for name in ("X", "kinds", "is_generation")}
        if done := pending.done():
            parts["answered"] = {"places": done[0], **flatten(done[1])}
    header = {"format": FORMAT, "schema": engine.schema.to_plain(as_json=True)}
    arrays: dict[str, NDArray[Any]] = {}
    for part, fields in parts.items():
        arrays |= {f"{part}.{k}": v for k, v in fields.items() if isinstance(v, np.ndarray)}
        header[part] = {k: v for k, v in fields.items() if not isinstance(v, np.ndarray)}
    return {"header": np.array(json.dumps(header, default=float)), **arrays}


def flatten(record: Any) -> dict[str, Any]:
    """Return a nested named tuple's fields as one flat dict. `notes` become bytes of JSON."""
    fields: dict[str, Any] = {}
    for name, value in record._asdict().items():
        if name == "notes" and value is not None:
            value = np.frombuffer(json.dumps(value.tolist()).encode(), np.uint8)
        fields.update(flatten(value) if isinstance(value, tuple) else {name: value})
    return fields


def unflatten(blank: Any, fields: Mapping[str, Any]) -> Any:
    """Rebuild a named tuple from `flatten`'s fields. Raise if types or widths are not `blank`'s."""
    values = []
    for name, model in blank._asdict().items():
        value = unflatten(model, fields) if isinstance(model, tuple) else fields[name]
        if name == "notes" and value is not None:
            value = read_notes(value if isinstance(value, list) else json.loads(value.tobytes()))
        elif name != "notes" and not _fits(value, model):
            raise ValueError(f"its {name} does not fit its settings")
        values.append(value)
    if isinstance(blank, Rows) and len({len(v) for v in values if v is not None}) > 1:
        raise ValueError("its rows are inconsistent")
    return blank._make(values)


def read_notes(notes: list[Any] | None) -> Any:
    """Return the array `Rows.notes` from its JSON form, in which a `Fault` is a list."""
    return as_notes(notes and [Fault(*each) if isinstance(each, list) else each for each in notes])


def _fits(value: Any, model: Any) -> bool:
    """Return whether a value has `model`'s type and shape. An empty model allows any length."""
    if type(value) is not type(model) or not isinstance(model, np.ndarray):
        return type(value) is type(model)
    return (value.shape, value.dtype) == ((len(model) or len(value), *model.shape[1:]), model.dtype)


def unpack(arrays: Mapping[str, NDArray[Any]], schema: Schema | None = None) -> Stored:
    """Rebuild a run from `pack`'s arrays, of any format. A `schema` replaces the stored one."""
    if "header" not in arrays:
        raise ValueError(f"it has only the arrays {', '.join(arrays)}")
    header = json.loads(arrays["header"].item())
    if (number := header["format"]) > FORMAT:
        newer = f"it has format {number}, from a newer idea-fast; this one reads {FORMAT}"
        raise NewerFormatError(newer)
    for name, array in arrays.items():
        if name != "header":
            part, _, field = name.rpartition(".")
            header[part or "state"][field] = np.array(
                array, array.dtype.newbyteorder("="), order="C"
            )
    if number < FORMAT:
        schema = schema or legacy.schema_of(header)
        legacy.upgrade(header, schema, flatten)
    schema = schema or Schema.from_plain(header["schema"])
    settings = check_settings(schema, header["settings"])
    blank = State.blank(schema, settings.variant)
    state = blank._replace(
        **{part: unflatten(getattr(blank, part), header[part]) for part in _PARTS}
    )
    state = state._replace(**header["state"])
    _check_consistent(state, blank)
    if number == 1:
        state = legacy.with_members_seen(schema, settings, state)
    pending = _pending_of(header, state, blank) if "asked" in header else None
    engine = Engine(schema, settings, state, pending)
    engine.clock.catch_up(header["source"].get("seconds", 0.0) if pending else 0.0)
    return Stored(engine, header["source"], number)


def _pending_of(header: Mapping[str, Any], state: State, blank: State) -> Pending:
    nobody, mates, *_ = blank.population
    X, kinds = unflatten(Offspring(nobody.X, mates), header["asked"])
    eval_ids, is_generation = state.n_eval + np.arange(len(X)), header["asked"]["is_generation"]
    pending = Pending(X, kinds.reshape(len(X)), eval_ids, is_generation=is_generation)
    if answered := header.get("answered"):
        pending.add(eval_ids[answered["places"]], unflatten(nobody, answered))
    return pending


def _check_consistent(state: State, blank: State) -> None:
    """Check the lengths and indices that kernels trust, or they would read out of bounds."""
    has_members = len(state.population.mates) > 0 or not (state.n_eval or state.n_known)
    holds = {
        "state": all(map(_fits, state[6:], blank[6:])),
        "population": _is_whole(state.population) and has_members,
        "scouts": _is_whole(state.scouts),
        "designs seen": len(state.seen.hashes) == len(state.seen.rows.F),
        "archive": 0 <= state.archive.n_sifted <= len(state.archive.rows.X),
        "history": len(state.history) == state.n_gen + bool(state.n_open),
    }
    if not all(holds.values()):
        raise ValueError(f"its record of the {min(holds, key=holds.__getitem__)} is inconsistent")


def _is_whole(group: Subpopulation) -> bool:
    own, n = fertile(group.mates), len(group.rows.X)
    in_range = ((own >= NOBODY) & (own < len(own))).all() and bool(len(own)) == bool(n)
    return n == len(group.mates) and bool(in_range)


def read_file(path: Path) -> Stored:
    """Read a checkpoint. A ValueError gives the cause, as in "it is damaged"."""
    with path.open("rb") as file:
        try:
            # NumPy reads only as far as an array's own header says, and may miss the checksum.
            if entry := zipfile.ZipFile(file).testzip():
                raise ValueError(f"the CRC of {entry} is wrong")
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                return unpack(dict(archive))
        except NewerFormatError:
            raise
        except Exception as error:  # Damage shows as almost any kind, in zipfile or NumPy.
            raise ValueError(f"it is damaged, or no checkpoint ({error})") from error
