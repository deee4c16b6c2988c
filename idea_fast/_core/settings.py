"""The options of a run, checked once and with every default filled in."""

import hashlib
import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

from idea_kernels._runtime import Floats

from .._support import checks
from .._support.tables import columns_in_order
from .lattice import default_size
from .reader import Reader
from .screening import MOST_MEMBERS, MOST_VARIABLES
from .selection import VARIANTS
from .space import Schema, Space

DEFAULT_N_GEN = 500
BUDGETS = ("n_gen", "max_evals", "max_time")


@dataclass(frozen=True, eq=False)
class Settings:
    pop_size: int
    n_gen: int | None
    max_evals: int | None
    max_time: float | None
    seed: int
    variant: str
    refill: bool
    ref_dirs: Floats | None
    x0: Floats | None
    unique: bool | None
    grow: bool
    archive: str | None
    tol: float | None
    known: str | None  # a digest of those rows, which have joined the state
    screen: bool

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTIONS}

    def key(self, turn: int) -> int:
        """Return the first of a generation's three random keys: two to breed, one to select."""
        return self._first_key + 3 * turn

    @cached_property
    def _first_key(self) -> int:
        """A hash of the seed and the known rows, so that other known rows give other designs."""
        digest = hashlib.sha256(f"{self.seed}{self.known or ''}".encode()).digest()
        return int.from_bytes(digest[:7])

    @property
    def most_evals(self) -> float:
        """The most evaluations that the budgets allow."""
        return min(self.max_evals or math.inf, (self.n_gen or math.inf) * self.pop_size)

    def shares_used(
        self, n_gen: float, n_eval: int, elapsed: float, stalled: float = 0.0
    ) -> tuple[float, float, float]:
        """Return the share used of each of `BUDGETS`. That of `n_gen` is at least `stalled`."""
        return (
            max(n_gen / (self.n_gen or math.inf), stalled),
            n_eval / (self.max_evals or math.inf),
            elapsed / (self.max_time or math.inf),
        )


OPTIONS = [field.name for field in fields(Settings)]


def _check_archive(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f'{name} must be "front", "all" or None, not {value!r}')
    return checks.choice(name, value, ("front", "all"))


# The options that may be None, and that can be checked alone.
_OPTIONAL: dict[str, Callable[[str, Any], Any]] = {
    "n_gen": checks.count,
    "max_evals": checks.count,
    "max_time": checks.seconds,
    "seed": partial(checks.count, least=0),
    "variant": lambda name, value: checks.choice(name, value, VARIANTS),
    "unique": checks.flag,
    "archive": _check_archive,
    "tol": checks.share,
}


def usual_size(n_obj: int, max_evals: int | None, *, screen: bool) -> int:
    """Return the default `pop_size`. With `screen` it is large, since members cost nothing."""
    return min(max((max_evals or 300) // 3, 100), MOST_MEMBERS) if screen else default_size(n_obj)


def advise_screening(space: Space, *, grow: bool) -> str:
    """Return ", or pass screen=True" to end a message, or "" if screening is not possible."""
    return (
        "" if grow or space.has_arrays or space.width > MOST_VARIABLES else ", or pass screen=True"
    )


def check_settings(schema: Schema, given: Mapping[str, Any]) -> Settings:
    """Make the settings from a value for each of the `OPTIONS`."""
    (n_var, n_obj, _), own = schema.widths, {name: given[name] for name in OPTIONS}
    own |= {k: check(k, own[k]) for k, check in _OPTIONAL.items() if own[k] is not None}
    own |= {name: checks.flag(name, own[name]) for name in ("refill", "grow", "screen")}
    own["variant"], screen, grow = own["variant"] or "plus", own["screen"], own["grow"]
    if screen:
        _check_screening(own["variant"], schema.space, grow=grow)
        own["unique"] = own["unique"] is not False
    size = usual_size(n_obj, own["max_evals"], screen=screen)
    if own["ref_dirs"] is not None:
        directions = columns_in_order("ref_dirs", own["ref_dirs"], schema.objectives)
        own["ref_dirs"] = checks.directions(directions, n_obj)
        size = max(len(own["ref_dirs"]), 2)
    size = size if own["pop_size"] is None else own["pop_size"]
    own["pop_size"] = size = checks.member_count(
        "pop_size", size, width=sum(schema.widths), least=2
    )
    if own["x0"] is not None:
        own["x0"] = Reader(schema).designs("x0", own["x0"]).reshape(-1, n_var)
    if not any(own[budget] for budget in BUDGETS):
        own["n_gen"] = DEFAULT_N_GEN
    if own["seed"] is None:
        own["seed"] = secrets.randbits(32)

    first = max(0 if screen else size, 0 if own["x0"] is None else len(own["x0"]))
    if (own["max_evals"] or first) < first:
        remedy = "give fewer rows as x0"
        if first == size and not screen:
            remedy = f"lower pop_size{advise_screening(schema.space, grow=grow)}"
        raise ValueError(
            f"max_evals is {own['max_evals']}, but the {'last' if grow else 'first'} generation "
            f"alone takes {first}: raise it, or {remedy}"
        )
    return Settings(**own)


def _check_screening(variant: str, space: Space, *, grow: bool) -> None:
    if variant == "paper":
        raise ValueError('screen=True cannot go with variant="paper", the algorithm as published')
    if space.has_arrays:
        raise ValueError(
            "screen=True cannot model a Permutation, a Subset or Weights: its model is smooth "
            "between single numbers, and its candidates would not be valid. Leave it out"
        )
    if (n_var := space.width) > MOST_VARIABLES:
        raise ValueError(
            f"screen=True takes up to {MOST_VARIABLES} variables, not {n_var}: with more, a few "
            f"hundred evaluations teach its model too little. Leave it out, and lower pop_size"
        )
    if grow:
        raise ValueError("screen=True has small generations throughout, so leave grow out")
