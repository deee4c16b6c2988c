"""Everything that defines a run, checked once."""

import hashlib
import math
import secrets
from dataclasses import dataclass
from functools import lru_cache

from numpy.typing import ArrayLike

from idea_kernels._types import Floats, Mask

from . import _checks as check
from ._lattice import default_size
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

    def key(self, n_gen: int) -> int:
        """The first of three keys of random streams: two to breed after `n_gen`, one to select."""
        return _hashed(self.seed) + 3 * n_gen

    def shares_used(self, n_gen: int, n_eval: int, elapsed: float) -> tuple[float, float, float]:
        """Of each of the `BUDGETS`."""
        return (
            n_gen / (self.n_gen or math.inf),
            n_eval / (self.max_evals or math.inf),
            elapsed / (self.max_time or math.inf),
        )


@lru_cache(maxsize=64)
def _hashed(seed: int) -> int:
    return int.from_bytes(hashlib.sha256(b"%d" % seed).digest()[:7])


def checked_settings(
    xl: ArrayLike,
    xu: ArrayLike,
    *,
    n_obj: int,
    n_constr: int,
    integrality: ArrayLike | None,
    maximize: ArrayLike | None,
    pop_size: int | None,
    n_gen: int | None,
    max_evals: int | None,
    max_time: float | None,
    seed: int | None,
    variant: str,
    refill: bool,
    ref_dirs: ArrayLike | None,
    x0: ArrayLike | None,
    unique: bool | None,
) -> Settings:
    box = check.box(xl, xu, integrality)
    n_obj = check.objective_count(n_obj)
    n_constr = check.count("n_constr", n_constr, least=0)
    directions = None if ref_dirs is None else check.directions(ref_dirs, n_obj)
    if pop_size is None:
        pop_size = default_size(n_obj) if directions is None else max(len(directions), 2)
    width = len(box.xl) + n_obj + n_constr
    pop_size = check.member_count("pop_size", pop_size, width=width, least=2)
    start = None if x0 is None else check.start(x0, box)

    if n_gen is None and max_evals is None and max_time is None:
        n_gen = DEFAULT_N_GEN
    if max_evals is not None:
        max_evals = check.count("max_evals", max_evals)
        first = max(pop_size, 0 if start is None else len(start))
        if max_evals < first:
            raise ValueError(
                f"max_evals is {max_evals}, but the first generation alone takes {first}: "
                f"raise it, or lower pop_size"
            )
    return Settings(
        xl=box.xl,
        xu=box.xu,
        n_obj=n_obj,
        n_constr=n_constr,
        integrality=box.integer,
        maximize=check.flags("maximize", maximize, n_obj, "objective"),
        pop_size=pop_size,
        n_gen=None if n_gen is None else check.count("n_gen", n_gen),
        max_evals=max_evals,
        max_time=None if max_time is None else check.seconds("max_time", max_time),
        seed=secrets.randbits(32) if seed is None else check.count("seed", seed, least=0),
        variant=check.choice("variant", variant, VARIANTS),
        refill=check.flag("refill", refill),
        ref_dirs=directions,
        x0=start,
        unique=None if unique is None else check.flag("unique", unique),
    )
