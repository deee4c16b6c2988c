"""A population as arrays, from which pymoo's objects are made only when something reads them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population

from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import Pool, niches, pool_of

from .._core.selection import Selector, best_rows
from .._problems.from_pymoo import has_whole_variables, make_finite
from .._support import checks

KIND = "idea_kind"  # of child, in its `data`


def as_typed(X: Floats, problem: Any) -> Any:
    return np.rint(X).astype(problem.vtype) if has_whole_variables(problem) else X


def has_bits(problem: Any) -> bool:
    is_whole = isinstance(problem.vtype, type) and has_whole_variables(problem)
    return is_whole and problem.has_bounds() and bool(np.all(problem.xu <= problem.xl + 1))


def variables_of(problem: Any, pop: Any) -> Floats:
    return checks.shaped("X", [member.X for member in pop], (len(pop), problem.n_var))


def values_of(problem: Any, pop: Any) -> tuple[Floats, Floats]:
    """Return a pymoo population's F and G. G is the total violation, then its parts if several.

    The shapes come from the members, since an archive passes an empty problem.
    """
    first = pop[0]
    n_obj = checks.count("n_obj, for IDEASurvival,", np.size(first.F), least=2)
    F = checks.shaped("F", [member.F for member in pop], (len(pop), checks.objective_count(n_obj)))
    has_g_or_h = any(values is not None and len(values) for values in (first.G, first.H))
    its_own = (member._CV is not None and np.any(member._CV) for member in pop)
    if not (problem and problem.has_constraints()) and not has_g_or_h and not any(its_own):
        return F, np.empty((len(pop), 0))
    totals = [member.CV - member.config.get("cv_eps", 0.0) for member in pop]
    G = np.array(totals, float).reshape(len(pop), 1)
    outputs = {name: [member.get(name) for member in pop] for name in "GH"}
    whole = {name: np.array(rows, float) for name, rows in outputs.items() if _are_alike(rows)}
    return F, make_finite(_with_parts(G, _excesses(whole)), F)


def _are_alike(rows: list[Any]) -> bool:
    return all(row is not None and np.shape(row) == (np.size(rows[0]),) for row in rows)


def _with_parts(total: Floats, excesses: list[Floats]) -> Floats:
    has_several = sum(part.shape[1] for part in excesses) > 1
    return np.hstack((total, *excesses)) if has_several else total


def pool_of_members(F: Floats, G: Floats) -> Pool:
    """Return a selection's `Pool` for F and G from `values_of`. The total decides feasibility."""
    if G.shape[1] <= 1:
        return pool_of(F, G)
    return pool_of(F, G[:, :1].copy())._replace(G=(G[:, 1:].copy(),))


def annotate(survivors: Any, F: Floats, best: Ints, selector: Selector) -> None:
    """Set each survivor's rank, niche and such, for NSGA-II, SPEA2 and U-NSGA-III tournaments."""
    ranks, niche, distances = np.ones(len(F), int), np.full(len(F), NOBODY), np.full(len(F), np.inf)
    ranks[best] = 0
    if len(rows := np.flatnonzero(np.isfinite(F[:, 0]))):
        niche[rows], distances[rows] = niches(F[rows], selector.rays())
    for member, rank, ray, distance in zip(
        survivors, ranks.tolist(), niche.tolist(), distances.tolist(), strict=True
    ):
        member.data.update(
            rank=rank, crowding=0.0, SPEA_F=float(rank), niche=ray, dist_to_niche=distance
        )


class Members(NamedTuple):
    """A pymoo population as arrays. `origins` and `outputs` serve to make missing `Individual`s."""

    X: Floats
    F: Floats
    G: Floats  # as from `values_of`
    objects: NDArray[Any]  # None where there is none yet
    origins: Ints  # its generation, and its kind of child
    outputs: dict[str, NDArray[Any]]  # all that the problem said of it

    @classmethod
    def of(cls, problem: Any, pop: Any) -> "Members":
        objects, origins = np.asarray(pop), np.zeros((len(pop), 2), np.int64)
        return cls(variables_of(problem, pop), *values_of(problem, pop), objects, origins, {})

    def take(self, places: Ints) -> "Members":
        outputs = {name: values[places] for name, values in self.outputs.items()}
        return Members._make((*(column[places] for column in self[:-1]), outputs))

    def with_children(
        self, problem: Any, X: Floats, origins: Ints, outputs: dict[str, Any]
    ) -> "Members":
        n, F = len(X), checks.shaped("F", outputs["F"], (len(X), self.F.shape[1]))
        children = Members(
            X,
            F,
            make_finite(_violations(outputs), F)[:, : self.G.shape[1]],
            np.full(n, None),
            origins,
            outputs,
        )
        if not all(_is_plain(name, values, n) for name, values in outputs.items()):
            children = Members.of(problem, _set_by_pymoo(problem, children))._replace(
                origins=origins
            )
        if children.G.shape[1] != self.G.shape[1]:  # A problem has given its first violation.
            both = (part.objects_at(problem, np.arange(len(part.X))) for part in (self, children))
            return Members.of(problem, Population.merge(*both))
        old = self.outputs
        if _layout(old) != _layout(children.outputs):
            self.objects_at(problem, np.arange(len(self.X)))
            old = {
                name: np.zeros_like(new, shape=(len(self.X), *new.shape[1:]))
                for name, new in children.outputs.items()
            }
        outputs = {name: np.concatenate((old[name], new)) for name, new in children.outputs.items()}
        return Members._make(
            (*map(np.concatenate, zip(self[:-1], children[:-1], strict=True)), outputs)
        )

    def objects_at(self, problem: Any, places: Ints) -> Any:
        """Return some rows as a pymoo population. A member's object is made once, and kept."""
        missing = places[np.equal(self.objects[places], None)]  # type: ignore[call-overload]
        for i, x, (generation, kind) in zip(
            missing, as_typed(self.X[missing], problem), self.origins[missing].tolist(), strict=True
        ):
            member = self.objects[i] = Individual()
            member.X = x.copy()
            member.data.update({KIND: kind, "n_gen": generation, "n_iter": generation})
            for name, values in self.outputs.items():
                member.set(
                    name, values[i].copy() if isinstance(values[i], np.ndarray) else values[i]
                )
            member.evaluated.update(self.outputs)
        return self.objects[places].view(Population)


def _is_plain(name: str, values: Any, n: int) -> bool:
    """Return whether a problem's output has n rows, and is F, G, H or no `Individual` attribute."""
    has_rows = isinstance(values, np.ndarray) and values.shape[:1] == (n,)
    return has_rows and (name in ("F", "G", "H") or not hasattr(Individual, name))


def _set_by_pymoo(problem: Any, children: Members) -> Any:
    """Return the children as a pymoo population with outputs set. Raise if some lack an output."""
    pop = children._replace(outputs={}).objects_at(problem, np.arange(len(children.X)))
    for name, values in children.outputs.items():
        if np.ndim(values) and len(values) != len(pop):
            raise ValueError(
                f"the problem gave {name!r} for {len(values)} of {len(pop)} members, and whose "
                f"they are cannot be told: give it for all, as NaN where there is none"
            )
        pop.set(name, values if np.ndim(values) else [values] * len(pop))
    for member in pop:
        member.evaluated.update(children.outputs)
    return pop


def _layout(outputs: dict[str, NDArray[Any]]) -> dict[str, Any]:
    return {name: (values.shape[1:], values.dtype) for name, values in outputs.items()}


def _excesses(outputs: dict[str, Any]) -> list[Floats]:
    """Return the violations of the inequalities G and of the equalities H, an array for each."""
    tolerance = default_config()["cv_eq"]["eps"]
    ways = ("G", np.asarray), ("H", lambda H: np.abs(H) - tolerance)
    return [
        np.maximum(0.0, way(outputs[name])) for name, way in ways if np.size(outputs.get(name, ()))
    ]


def named_excesses(member: Any) -> tuple[list[str], list[float]]:
    """Return a member's constraints, numbered from g1 and h1, and by how much each is missed."""
    outputs = {name: np.ravel(v) for name in "GH" if (v := member.get(name)) is not None}
    names = [f"{name.lower()}{k + 1}" for name, own in outputs.items() for k in range(len(own))]
    return names, [excess for part in _excesses(outputs) for excess in part.tolist()]


def _violations(outputs: dict[str, Any]) -> Floats:
    """Return each row's total violation as pymoo computes it, and then its parts if several."""
    total, excesses = np.zeros(len(outputs["F"])), _excesses(outputs)
    for part in excesses:
        total += np.ascontiguousarray(part).sum(axis=1)
    return _with_parts(total[:, None], excesses)


class Generation:
    """A generation in arrays, which makes pymoo's `pop`, `off` and `opt` only when read."""

    def __init__(
        self, problem: Any, pool: Members, first_child: int, chosen: Ints, selector: Selector
    ) -> None:
        self._problem, self._pool, self._first_child = problem, pool, first_child
        self._chosen, self._selector = chosen, selector

    @property
    def is_made(self) -> bool:
        """Whether pymoo's `pop` has been made. A script may then have changed its members."""
        return "pop" in vars(self)

    @cached_property
    def survivors(self) -> Members:
        return self._pool.take(self._chosen)

    @cached_property
    def _safe(self) -> Pool:
        return pool_of_members(self._pool.F[self._chosen], self._pool.G[self._chosen])

    @cached_property
    def best(self) -> Ints:
        return best_rows(self._safe.F, self._safe.violation)

    @cached_property
    def pop(self) -> Any:
        pop = self._pool.objects_at(self._problem, self._chosen)
        annotate(pop, self._safe.F, self.best, self._selector)
        return pop

    @cached_property
    def opt(self) -> Any:
        # It is not taken from `pop`, which a script may have changed in place.
        return self._made_with_pop(self._chosen[self.best])

    @cached_property
    def off(self) -> Any:
        return self._made_with_pop(np.arange(self._first_child, len(self._pool.X)))

    def _made_with_pop(self, places: Ints) -> Any:
        _ = self.pop
        return self._pool.objects_at(self._problem, places)


class MadeOnDemand:
    """A descriptor that, if set to a `Generation`, reads as its attribute of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = vars(instance).get(self._name)
        if isinstance(value, Generation):
            value = vars(instance)[self._name] = getattr(value, self._name)
        return value

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = value


def unread(instance: Any, name: str) -> Generation | None:
    """Return the `Generation` in an attribute, or None if there is none or its `pop` is made."""
    value = vars(instance).get(name)
    return value if isinstance(value, Generation) and not value.is_made else None
