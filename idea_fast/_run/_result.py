"""What a run returns."""

from dataclasses import dataclass, field

from idea_kernels._runtime import Floats

from ._history import History


@dataclass(frozen=True, eq=False)
class Population:
    """Members, a row each, in the user's signs. Without constraints G has no columns."""

    X: Floats
    F: Floats
    G: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """X, F and G are the non-dominated feasible designs, each once, or the least violating."""

    X: Floats = field(repr=False)
    F: Floats = field(repr=False)
    G: Floats = field(repr=False)
    population: Population = field(repr=False)
    history: History = field(repr=False)
    n_gen: int
    n_eval: int
    n_failed: int
    elapsed: float
    """Seconds, compilation aside."""
    seed: int
    """The one given, or the one drawn: it repeats the run."""
    feasible: bool
    message: str
    interrupted: bool = False
    """Whether Ctrl-C ended the run."""
