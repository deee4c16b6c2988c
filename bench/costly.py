"""Problems that stand for slow simulations. `bench.screening` runs them on few evaluations.

`screen` was tuned on `TUNING` alone. `REPORTED` was drawn up beforehand, and run afterwards.
"""

from math import cos, exp, log10, pi, sqrt

import numpy as np
from pymoo.problems import get_problem

import idea_fast as idea
from idea_fast import Choice, Integer, Real

from .strangers import Bowls


def built_in(name, n_obj, n_var):
    return idea.get_problem(name, n_obj=n_obj, n_var=n_var)


def of_pymoo(name, **options):
    theirs = get_problem(name, **options)
    wanted = ["F", "G"] if theirs.n_ieq_constr else ["F"]
    return idea.Problem(
        lambda X: theirs.evaluate(X, return_values_of=wanted),
        theirs.xl,
        theirs.xu,
        n_obj=theirs.n_obj,
        n_constr=theirs.n_ieq_constr,
        vectorized=True,
    )


def bowls(n_obj, n_var, condition, ripple=0.0):
    """Ripples add to every objective a Rastrigin term, which has many local optima."""
    smooth = Bowls(n_obj, n_var, condition)

    def fun(X):
        return smooth(X) + ripple * (1 - np.cos(6 * pi * X)).mean(axis=1, keepdims=True)

    return idea.Problem(fun, -np.ones(n_var), 1, n_obj=n_obj, vectorized=True)


def beam():
    """A cantilever in five segments, of a material and a section that are choices."""
    materials = {"steel": (7.8, 210, 1.0), "aluminium": (2.7, 70, 3.5), "titanium": (4.5, 115, 9.0)}
    sections = {"solid": (1.0, 1.0, 1.0), "box": (0.4, 0.64, 1.8), "I": (0.3, 0.5, 2.6)}

    def fun(d):
        (density, modulus, price), (area, inertia, work) = (
            materials[d["material"]],
            sections[d["section"]],
        )
        heights = [d[f"height {k}"] for k in range(5)]
        mass = density * area * d["width"] * sum(heights) / 10 + 0.3 * d["ribs"]
        bending = sum(w / h**3 for w, h in zip((61, 37, 19, 7, 1), heights, strict=True))
        sag = 1e4 * bending / (modulus * inertia * d["width"] * (1 + 0.2 * sqrt(d["ribs"])))
        stress = max(50 * (5 - k) / (inertia * d["width"] * h**2) for k, h in enumerate(heights))
        return [mass, sag, mass * price * work], [stress - 12, sag - 60]

    variables = {f"height {k}": Real(1, 8) for k in range(5)} | {
        "width": Real(1, 5),
        "ribs": Integer(0, 12),
        "material": Choice(list(materials)),
        "section": Choice(list(sections)),
    }
    return idea.Problem.from_variables(
        fun, variables, objectives=["mass", "sag", "cost"], constraints=["stress", "limit"]
    )


def training():
    """A network's error and cost. With too high a rate it diverges, and gives no answer."""
    solvers = {"sgd": (-1.2, 0.04), "adam": (-3.0, 0.0), "lion": (-4.0, 0.015), "rms": (-2.7, 0.03)}

    def fun(d):
        best, handicap = solvers[d["solver"]]
        off = log10(d["rate"]) - best - 0.4 * log10(d["batch"] / 64)
        size = d["layers"] * d["units"] ** 2
        misfit = 0.05 * off**2 + 0.01 * (log10(d["decay"]) + 4) ** 2 + (d["dropout"] - 0.2) ** 2 / 2
        error = handicap + misfit + 2 * size**-0.2 + 0.6 / sqrt(d["epochs"])
        return [error if off < 1.5 else np.nan, log10(size * d["epochs"] * (1 + 32 / d["batch"]))]

    variables = {
        "rate": Real(1e-6, 1, log=True),
        "decay": Real(1e-7, 0.1, log=True),
        "dropout": Real(0, 0.7),
        "layers": Integer(1, 12),
        "units": Integer(16, 1024, log=True),
        "batch": Integer(8, 512, log=True),
        "epochs": Integer(5, 100),
        "solver": Choice(list(solvers)),
    }
    return idea.Problem.from_variables(fun, variables, objectives=["error", "cost"])


def reactor():
    """Two reactions in series, with a catalyst and a solvent to choose. It can run away."""
    catalysts = {"Pd": (3.0, 0.5, 9.0), "Ni": (1.0, 0.4, 1.0), "Cu": (0.5, 0.05, 0.6)}
    solvents = {"water": (0.6, 0.2), "ethanol": (1.0, 1.0), "THF": (1.5, 3.0), "DMF": (1.2, 5.0)}

    def fun(d):
        (first, second, price), (speed, harm) = catalysts[d["catalyst"]], solvents[d["solvent"]]
        heat = (d["temperature"] - 350) / 30
        mixing = d["stirring"] / (d["stirring"] + 150) * (1 - 0.1 * cos(pi * d["baffles"] / 4))
        k1 = first * speed * mixing * sqrt(d["loading"]) * exp(heat)
        k2 = second * speed * d["concentration"] * exp(1.4 * heat) / 4
        made = k1 / (k2 - k1 + 1e-12) * (exp(-k1 * d["hours"]) - exp(-k2 * d["hours"]))
        energy = d["hours"] * ((d["temperature"] - 290) / 60 + (d["stirring"] / 700) ** 3)
        cost = price * d["loading"] + 0.3 * energy + 0.1 * d["baffles"]
        runs_away = k1 * d["concentration"] > 25
        return [np.nan if runs_away else 1 - made, cost, log10(harm / d["concentration"]), energy]

    variables = {
        "temperature": Real(300, 420),
        "hours": Real(0.1, 24, log=True),
        "loading": Real(0.01, 5, log=True),
        "concentration": Real(0.1, 2),
        "stirring": Real(50, 1200),
        "baffles": Integer(0, 8),
        "catalyst": Choice(list(catalysts)),
        "solvent": Choice(list(solvents)),
    }
    return idea.Problem.from_variables(
        fun, variables, objectives=["loss", "cost", "harm", "energy"]
    )


def gearbox():
    """Golinski's speed reducer, after RE3-7-5 (Tanabe and Ishibuchi, 2020), with constraints."""

    def fun(x):
        b, m, z, l1, l2, d1, d2 = x
        gears = 0.7854 * b * m**2 * (10 * z**2 / 3 + 14.933 * z - 43.0934)
        shafts = 7.477 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
        stress = sqrt((745 * l1 / (m * z)) ** 2 + 1.69e7) / (0.1 * d1**3)
        other = sqrt((745 * l2 / (m * z)) ** 2 + 1.575e8) / (0.1 * d2**3)
        g = [27 / (b * m**2 * z), 397.5 / (b * (m * z) ** 2), m * z / 40, b / m / 12, 5 * m / b]
        g += [1.93 * length**3 / (m * z * d**4) for length, d in ((l1, d1), (l2, d2))]
        g += [(1.5 * d1 + 1.9) / l1, (1.1 * d2 + 1.9) / l2, stress / 1300, other / 1100]
        return [gears + shafts - 1.508 * b * (d1**2 + d2**2), stress], np.subtract(g, 1)

    xl, xu = [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5.0], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5]
    return idea.Problem(fun, xl, xu, n_obj=2, n_constr=11, integrality=np.arange(7) == 2)


def half_whole(name, n_obj, n_var):
    """A built-in problem whose every other variable has eleven values."""
    base, is_whole = built_in(name, n_obj, n_var), np.arange(n_var) % 2 == 1
    return idea.Problem(
        lambda X: base.evaluate(np.where(is_whole, X / 10, X)),
        0,
        np.where(is_whole, 10, 1),
        n_obj=n_obj,
        vectorized=True,
        integrality=is_whole,
    )


# By name: the kind, and what makes the problem.
TUNING = {
    "ZDT2": ("smooth", lambda: of_pymoo("zdt2")),
    "ZDT6": ("smooth", lambda: of_pymoo("zdt6")),
    "DTLZ2-3": ("smooth", lambda: built_in("dtlz2", 3, 12)),
    "IDTLZ2-6": ("smooth", lambda: built_in("idtlz2", 6, 14)),
    "bowls-2": ("smooth", lambda: bowls(2, 8, 100)),
    "Kursawe": ("rugged", lambda: of_pymoo("kursawe")),
    "WFG4-3": ("rugged", lambda: built_in("wfg4", 3, 10)),
    "DTLZ1-3": ("rugged", lambda: built_in("dtlz1", 3, 6)),
    "WFG2-2": ("rugged", lambda: built_in("wfg2", 2, 9)),
    "MW7": ("constrained", lambda: of_pymoo("mw7", n_var=8)),
    "MW2": ("constrained", lambda: of_pymoo("mw2", n_var=6)),
    "OSY": ("constrained", lambda: of_pymoo("osy")),
    "welded beam": ("constrained", lambda: of_pymoo("welded_beam")),
    "C2-DTLZ2": ("constrained", lambda: of_pymoo("c2dtlz2")),
    "beam": ("mixed", beam),
    "training": ("mixed", training),
}
REPORTED = {
    "ZDT1": ("smooth", lambda: of_pymoo("zdt1")),
    "ZDT3": ("smooth", lambda: of_pymoo("zdt3", n_var=15)),
    "DTLZ7": ("smooth", lambda: of_pymoo("dtlz7", n_obj=4, n_var=14)),
    "DTLZ2": ("smooth", lambda: built_in("dtlz2", 8, 17)),
    "rotated bowls": ("smooth", lambda: bowls(3, 20, 30)),
    "ZDT4": ("rugged", lambda: of_pymoo("zdt4", n_var=5)),
    "WFG9": ("rugged", lambda: built_in("wfg9", 2, 8)),
    "rippled bowls": ("rugged", lambda: bowls(3, 6, 10, ripple=0.15)),
    "car side impact": ("constrained", lambda: of_pymoo("carside")),
    "two-bar truss": ("constrained", lambda: of_pymoo("truss2d")),
    "MW3": ("constrained", lambda: of_pymoo("mw3", n_var=10)),
    "gearbox": ("mixed", gearbox),
    "reactor": ("mixed", reactor),
    "half-whole DTLZ2": ("mixed", lambda: half_whole("dtlz2", 5, 14)),
}
