"""IDEA's sampling, mating and variation, as pymoo operators."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from idea_kernels._breeding import choose_mates, sample
from idea_kernels._runtime import NOBODY, Ints, Mask

from .._problems.from_pymoo import has_mixed_variables
from ._members import KIND, as_typed, variables_of
from ._survival import IDEASurvival, box_of, draw_key


class UniformSampling(Sampling):
    def _do(self, problem: Any, n_samples: int, *_: Any, random_state: Any, **__: Any) -> Any:
        if has_mixed_variables(problem):
            return MixedVariableSampling()._do(problem, n_samples, random_state=random_state)
        return as_typed(sample(n_samples, box_of(problem), draw_key(random_state)), problem)


def _guide(algorithm: Any) -> IDEASurvival:
    """Return the algorithm's `IDEASurvival`, or else a blank one, under which mating is random."""
    survival = getattr(algorithm, "survival", None)
    return survival if isinstance(survival, IDEASurvival) else IDEASurvival()


class NeighbourSelection(Selection):
    """Selects parents: a member, often with its nearest by Ir, and any further ones at random."""

    def _do(
        self, problem: Any, pop: Any, n_select: int, n_parents: int, *_: Any, **context: Any
    ) -> Any:
        members, matings, _kinds = self.matings(problem, pop, n_select, is_marked=False, **context)
        others = context["random_state"].integers(len(pop), size=(n_select, max(n_parents - 2, 0)))
        parents = np.hstack((matings[:, :2], others))[:, :n_parents]
        return parents if members is pop else members[parents]

    def matings(
        self,
        problem: Any,
        pop: Any,
        n: int,
        *,
        is_marked: bool = True,
        random_state: Any,
        algorithm: Any = None,
        **_: Any,
    ) -> tuple[Any, Ints, Ints]:
        """Choose n pairs of parents. Return the breeders, the matings, and the children's kinds.

        The breeders are `pop` and then any scouts, which ignore the constraints. A mating is two
        indices into those, and a kind: the way in which the child is to be bred.
        """
        guide, key = _guide(algorithm), draw_key(random_state)
        matings, kinds = guide._matings(problem, algorithm, len(pop), n, key, is_marked=is_marked)
        return Population.merge(pop, guide._scouts_as_members(problem)), matings, kinds


class PaperCrossover(SBX):
    """pymoo's SBX at the kernel's settings. Like the kernel it keeps whole variables whole."""

    def __init__(self) -> None:
        super().__init__(eta=20, prob=1.0)

    def _do(self, problem: Any, *arguments: Any, **context: Any) -> Any:
        return as_typed(super()._do(problem, *arguments, **context), problem)


class PaperMutation(PM):
    """pymoo's polynomial mutation at the kernel's settings. It keeps whole variables whole."""

    def __init__(self) -> None:
        super().__init__(eta=20, prob=1.0)

    def _do(self, problem: Any, *arguments: Any, **context: Any) -> Any:
        return as_typed(super()._do(problem, *arguments, **context), problem)


def _settings(operator: Any) -> tuple[type, dict[str, Any]]:
    fields = getattr(operator, "__dict__", {})
    values = {name: getattr(field, "value", field) for name, field in fields.items()}
    return type(operator), {name: v if np.isscalar(v) else id(v) for name, v in values.items()}


_UNTOUCHED = _settings(PaperCrossover()), _settings(PaperMutation())


class CompiledMating(Mating):
    """A pymoo mating that breeds in our kernel, until a script alters its crossover or mutation."""

    def __init__(self, selection: Any, **options: Any) -> None:
        super().__init__(selection, PaperCrossover(), PaperMutation(), **options)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        CompiledMating.__init__(self, None)  # Format 1 stored no operators.
        self.__dict__.update(stored)

    def is_untouched(self) -> bool:
        return (_settings(self.crossover), _settings(self.mutation)) == _UNTOUCHED

    def _do(
        self,
        problem: Any,
        pop: Any,
        n_offsprings: int,
        parents: Any = None,
        random_state: Any = None,
        **context: Any,
    ) -> Any:
        context.update(random_state=random_state)
        if not self.is_untouched():
            return super()._do(problem, pop, n_offsprings, parents, **context)
        guide, size, kinds = _guide(context.get("algorithm")), len(pop), None
        if parents is None and type(self.selection) is NeighbourSelection:
            pop, matings, kinds = self.selection.matings(problem, pop, n_offsprings, **context)
            key = draw_key(random_state)
        else:
            if parents is None:
                parents = self.selection.do(problem, pop, n_offsprings, 2, to_pop=False, **context)
            (pop, pairs), key = _as_indices(pop, parents), draw_key(random_state)
            rates = guide._rates(problem, guide._members)
            matings = choose_mates(np.full(1, NOBODY), len(pairs), rates, key + 1)
            matings[:, :2] = pairs
        X = guide._breed(problem, variables_of(problem, pop), size, matings, kinds, key)
        children = Population([Individual(X=x.copy()) for x in as_typed(X, problem)])
        if kinds is not None:
            for child, kind in zip(children, kinds.tolist(), strict=True):
                child.data[KIND] = kind
        return children


def _as_indices(pop: Any, parents: Any) -> tuple[Any, Ints]:
    """Return a population and index pairs into it, from parents given as indices or as members."""
    pairs = np.asarray(parents).reshape(-1, 2)
    if pairs.dtype == object:  # These are members, who need not be of `pop`.
        pop, pairs = pairs.ravel(), np.arange(pairs.size).reshape(-1, 2)
    return pop, np.arange(len(pop))[pairs]  # This checks them, as the kernel would not.


class HashedDuplicates(DuplicateElimination):
    """Finds duplicate designs by hashing, in linear time. pymoo's default takes quadratic time."""

    def _do(self, pop: Any, other: Any, is_duplicate: Mask) -> Mask:
        seen = set() if other is None else {_identity(member.X) for member in other}
        for i, member in enumerate(pop):
            identity = _identity(member.X)
            is_duplicate[i] |= identity in seen
            seen.add(identity)
        return is_duplicate


def _identity(x: Any) -> Hashable:
    if isinstance(x, np.ndarray) and x.dtype.kind in "biuf":
        return (x.astype(np.float64) + 0.0).tobytes()  # Adding 0 makes -0 into 0.
    values = [x[name] for name in sorted(x)] if isinstance(x, dict) else np.ravel(x)
    return tuple(value if isinstance(value, Hashable) else id(value) for value in values)
