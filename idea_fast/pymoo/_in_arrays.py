"""A generation without pymoo's objects, while every part of the algorithm is the usual one.

It draws the same numbers as those parts would, and so has the same outcome.
"""

from typing import Any

import numpy as np
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.repair import NoRepair

from idea_kernels._runtime import Floats, Ints

from .._evolution import Brood, distinct_designs
from ._members import Generation, Members, typed, unread
from ._operators import CompiledMating, HashedDuplicates, NeighbourSelection, box_of
from ._survival import IDEASurvival, draw_key


def is_plainly(part: Any, *kinds: type) -> bool:
    """No subclass, and with no method replaced on the object itself."""
    kind = type(part)
    return kind in kinds and not any(callable(getattr(kind, name, None)) for name in vars(part))


def has_the_usual_parts(algorithm: Any) -> bool:
    mating, evaluator = algorithm.mating, algorithm.evaluator
    return (
        algorithm.archive is None
        and is_plainly(algorithm.survival, IDEASurvival)
        and not algorithm.survival.filter_infeasible
        and is_plainly(mating, CompiledMating)
        and mating.is_untouched()
        and is_plainly(mating.selection, NeighbourSelection)
        and is_plainly(mating.repair, NoRepair)
        and is_plainly(mating.eliminate_duplicates, HashedDuplicates, NoDuplicateElimination)
        and is_plainly(evaluator, Evaluator)
        and evaluator.callback is None
        and "F" in evaluator.evaluate_values_of
        and Individual.default_config is default_config
    )


def next_generation(algorithm: Any) -> Generation | None:
    """None if no new child could be bred."""
    problem, survival, evaluator = algorithm.problem, algorithm.survival, algorithm.evaluator
    last = unread(algorithm, "pop")
    parents = last.survivors if last else Members.of(problem, algorithm.pop)
    X, kinds = _children(algorithm, parents)
    if not len(X):
        return None

    wanted = {"return_values_of": evaluator.evaluate_values_of, "return_as_dictionary": True}
    outputs = problem.evaluate(typed(X, problem).copy(), **wanted, algorithm=algorithm)
    evaluator.n_eval += len(X)
    origins = np.column_stack((np.full(len(X), algorithm.n_iter), kinds))
    outputs = {name: values for name, values in outputs.items() if values is not None}
    pool, first = parents.with_children(problem, X, origins, outputs), len(parents.X)

    if last is None or last is not unread(survival, "opt"):
        survival._forget_among_strangers(algorithm.pop)
    n = min(algorithm.pop_size, len(pool.X))
    chosen, _, scouts = survival._select(
        algorithm, pool.F, pool.G, n, kinds, algorithm.random_state
    )
    if scouts is not None:
        survival._scout_members = np.vstack((survival._scouts_as_rows(problem), pool.X[first:]))[
            scouts
        ]
    return Generation(problem, pool, first, chosen, survival._engine)


def _children(algorithm: Any, parents: Members) -> tuple[Floats, Ints]:
    """And their kinds. Like pymoo's mating, it breeds again for each repeat."""
    problem, survival, mating = algorithm.problem, algorithm.survival, algorithm.mating
    box, size = box_of(problem), len(parents.X)
    breeders = np.vstack((parents.X, survival._scouts_as_rows(problem))).clip(box.xl, box.xu)
    X, kinds = parents.X[:0], np.empty(0, np.int64)
    for _ in range(max(mating.n_max_iterations, 1)):
        key, n = draw_key(algorithm.random_state), algorithm.n_offsprings - len(X)
        matings, new_kinds = survival._matings(problem, algorithm, size, n, key)
        new = survival._vary(breeders, matings, box, key := draw_key(algorithm.random_state))
        survival._drift(problem, breeders, size, Brood(new, new_kinds), box, key)
        X, kinds = np.vstack((X, new)), np.concatenate((kinds, new_kinds))
        if type(mating.eliminate_duplicates) is HashedDuplicates:
            distinct = distinct_designs(np.vstack((parents.X, X)))
            kept = distinct[distinct >= size] - size
            X, kinds = (X, kinds) if len(kept) == len(X) else (X[kept], kinds[kept])
        if len(X) == algorithm.n_offsprings:
            break
    return X, kinds
