"""Everything that defines a run, checked once."""

import hashlib
import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import lru_cache, partial
from typing import Any

from idea_kernels._runtime import Floats, Mask

from .._analysis import default_size
from .._screening import MOST_MEMBERS, MOST_VARIABLES
from .._support import check
from .._tables import aligned, columns_in_order, senses
from ._variants import VARIANTS

DEFAULT_N_GEN = 500
BUDGETS = ("n_gen", "max_evals", "max_time")


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `IDEA`, with every default filled in."""

    xl: Floats
    xu: Floats
    n_obj: int
    n_constr: int
    integrality: Mask
    maximize: Mask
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

    def key(self, turn: int) -> int:
        """The first of three keys of random streams: two to breed at this turn, one to select.

        With other rows known, the same seed does not try last week's designs again.
        """
        return _hashed(self.seed, self.known or "") + 3 * turn

    @property
    def planned(self) -> float:
        """The most evaluations that the budgets allow."""
        return min(self.max_evals or math.inf, (self.n_gen or math.inf) * self.pop_size)

    def shares_used(
        self, n_gen: float, n_eval: int, elapsed: float, haste: float = 0.0
    ) -> tuple[float, float, float]:
        """Of each of the `BUDGETS`. `haste` stands for generations that `tol` has passed over."""
        return (
            max(n_gen / (self.n_gen or math.inf), haste),
            n_eval / (self.max_evals or math.inf),
            elapsed / (self.max_time or math.inf),
        )


@lru_cache(maxsize=64)
def _hashed(seed: int, salt: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed}{salt}".encode()).digest()[:7])


NAMES = [field.name for field in fields(Settings)]


def _archive(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f'{name} must be "front", "all" or None, not {value!r}')
    return check.choice(name, value, ("front", "all"))


# The settings that can be checked alone, and may be None.
_OPTIONAL: dict[str, Callable[[str, Any], Any]] = {
    "n_gen": check.count,
    "max_evals": check.count,
    "max_time": check.seconds,
    "seed": partial(check.count, least=0),
    "unique": check.flag,
    "archive": _archive,
    "tol": check.share,
}


def usual_size(n_obj: int, max_evals: int | None, *, screen: bool) -> int:
    """With `screen` members cost nothing, so there is room for all of the front that is found."""
    return min(max((max_evals or 300) // 3, 100), MOST_MEMBERS) if screen else default_size(n_obj)


def or_screening(n_var: int, *, grow: bool) -> str:
    """The end of a piece of advice."""
    return "" if grow or n_var > MOST_VARIABLES else ", or pass screen=True"


def _check_screening(variant: str, n_var: int, *, grow: bool) -> None:
    if variant == "paper":
        raise ValueError('screen=True cannot go with variant="paper", the algorithm as published')
    if n_var > MOST_VARIABLES:
        raise ValueError(
            f"screen=True takes up to {MOST_VARIABLES} variables, not {n_var}: with more, a few "
            f"hundred evaluations teach its model too little. Leave it out, and lower pop_size"
        )
    if grow:
        raise ValueError("screen=True has small generations throughout, so leave grow out")


def checked_settings(given: Mapping[str, Any]) -> Settings:
    """From a value for each of the `NAMES`."""
    box = check.box(*aligned(given["xl"], given["xu"], given["integrality"]))
    n_obj = check.objective_count(given["n_obj"])
    n_constr = check.count("n_constr", given["n_constr"], least=0)
    ref_dirs = None if given["ref_dirs"] is None else check.directions(given["ref_dirs"], n_obj)
    optional: dict[str, Any] = {
        name: None if given[name] is None else checked(name, given[name])
        for name, checked in _OPTIONAL.items()
    }
    variant = "plus" if given["variant"] is None else given["variant"]
    variant = check.choice("variant", variant, VARIANTS)
    grow = check.flag("grow", given["grow"])
    if screen := check.flag("screen", given["screen"]):
        _check_screening(variant, len(box.xl), grow=grow)
        optional.update(unique=optional["unique"] is not False)
    pop_size = given["pop_size"]
    if pop_size is None and ref_dirs is not None:
        pop_size = max(len(ref_dirs), 2)
    elif pop_size is None:
        pop_size = usual_size(n_obj, optional["max_evals"], screen=screen)
    pop_size = check.member_count(
        "pop_size", pop_size, width=len(box.xl) + n_obj + n_constr, least=2
    )
    x0 = given["x0"]
    if x0 is not None:
        x0 = x0._columns() if hasattr(x0, "_own_values") else x0
        x0 = columns_in_order("x0", x0, [f"x{k + 1}" for k in range(len(box.xl))])
        x0 = check.within("x0", x0, box)

    if not any(optional[budget] for budget in BUDGETS):
        optional.update(n_gen=DEFAULT_N_GEN)
    if optional["seed"] is None:
        optional.update(seed=secrets.randbits(32))
    first = max(0 if screen else pop_size, 0 if x0 is None else len(x0))
    if (optional["max_evals"] or first) < first:
        remedy = "give fewer rows as x0"
        if first == pop_size and not screen:
            remedy = f"lower pop_size{or_screening(len(box.xl), grow=grow)}"
        which = "last" if grow else "first"
        raise ValueError(
            f"max_evals is {optional['max_evals']}, but the {which} generation alone takes "
            f"{first}: raise it, or {remedy}"
        )
    return Settings(
        xl=box.xl,
        xu=box.xu,
        n_obj=n_obj,
        n_constr=n_constr,
        integrality=box.integer,
        maximize=senses(given["maximize"], n_obj),
        pop_size=pop_size,
        variant=variant,
        refill=check.flag("refill", given["refill"]),
        grow=grow,
        ref_dirs=ref_dirs,
        x0=x0,
        known=given["known"],
        screen=screen,
        **optional,
    )
