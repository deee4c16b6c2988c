"""Two made-up engineering models with mixed variables, and pymoo's NSGA-III on them."""

import math

import numpy as np

import idea_fast as idea
from examples.stiffened_panel import problem as panel

# Gain of a stage, noise factor, speed, and the share of the current that reaches the input pair.
TOPOLOGIES = {
    "plain": (30, 1.0, 1.0, 1.0),
    "telescopic": (900, 1.3, 0.6, 0.9),
    "folded": (600, 2.2, 0.8, 0.45),
    "inverter": (20, 0.6, 1.4, 1.0),
    "mirrored": (60, 3.0, 1.9, 0.3),
}
# Supply, leakage, flicker noise and area.
PROCESSES = {
    "thick": (3.3, 1e-13, 0.3, 6.0),
    "standard": (1.8, 1e-11, 1.0, 2.5),
    "dense": (0.9, 3e-9, 4.0, 1.0),
    "insulated": (1.2, 1e-10, 2.0, 1.6),
}
STAGES = "input", "middle", "output"


def _amplifier(design):
    supply, leakage, flicker, area = PROCESSES[design["process"]]
    power, noise, delay, gain, size = 0.0, 0.0, 0.0, 1.0, 0.0
    for stage in STAGES:
        own_gain, factor, speed, share = TOPOLOGIES[design[f"{stage} topology"]]
        current, fingers = design[f"{stage} current"], design[f"{stage} fingers"]
        conductance = 50 * share * current / (1 + math.sqrt(1 + current / (2e-7 * fingers)))
        power += supply * (current + leakage * fingers)
        noise += (2e-20 * factor / conductance + 1e-14 * flicker / fingers) / min(gain, 10)
        delay += (design["load"] + 2e-15 * area * fingers) / (speed * conductance)
        gain, size = gain * own_gain, size + area * fingers
    noise += 4e-27 / design["load"]
    size += 1e13 * design["load"]
    return 10 * np.log10([power, noise, 1 / delay, size]), [1 - gain / 3e5]


amplifier = idea.Problem.from_variables(
    _amplifier,
    {
        "process": idea.Choice(list(PROCESSES)),
        "load": idea.Real(1e-14, 1e-10, log=True),
        **{f"{stage} topology": idea.Choice(list(TOPOLOGIES)) for stage in STAGES},
        **{f"{stage} current": idea.Real(1e-12, 1e-3, log=True) for stage in STAGES},
        **{f"{stage} fingers": idea.Integer(1, 64) for stage in STAGES},
    },
    objectives={"power": "min", "noise": "min", "bandwidth": "max", "area": "min"},
    constraints=["gain"],
)

PROBLEMS = {"panel": panel, "amplifier": amplifier}


def nsga3(problem, n, n_gen, seed, *, by_exponent):
    """Its front, as minimised. pymoo has no log scale, but a user can give it the exponent."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.core import mixed, variable
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    ours, signs = problem._model.schema.space.variables, np.where(problem.maximize, -1, 1)
    logs = {name for name, v in ours.items() if by_exponent and getattr(v, "log", False)}

    def theirs(name, v):
        if isinstance(v, idea.Choice):
            return variable.Choice(options=list(v.options))
        kind = variable.Real if isinstance(v, idea.Real) else variable.Integer
        return kind(bounds=tuple(np.log10([v.low, v.high])) if name in logs else (v.low, v.high))

    class Theirs(ElementwiseProblem):
        def _evaluate(self, x, out, *_, **__):
            design = {name: 10**value if name in logs else value for name, value in x.items()}
            f, g = problem.evaluate(design)
            out.update(F=f * signs, G=g)

    variables = {name: theirs(name, v) for name, v in ours.items()}
    unique = {"eliminate_duplicates": mixed.MixedVariableDuplicateElimination()}
    algorithm = NSGA3(
        idea.reference_points(problem.n_obj, n),
        pop_size=n,
        sampling=mixed.MixedVariableSampling(),
        mating=mixed.MixedVariableMating(**unique),
        **unique,
    )
    sizes = {"n_obj": problem.n_obj, "n_ieq_constr": problem.n_constr}
    members = minimize(Theirs(vars=variables, **sizes), algorithm, ("n_gen", n_gen), seed=seed).pop
    return members.get("F")[members.get("CV")[:, 0] <= 0]
