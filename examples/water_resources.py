"""Plan a storm drainage system: five costs, and seven limits on expected flood damage.

The model is from K. Musselman and J. Talavage, "A tradeoff cut approach to multiple objective
optimization", Operations Research 28(6), 1980, in the form of T. Ray, K. Tai and K. C. Seow,
"Multiobjective design optimization by an evolutionary algorithm", Engineering Optimization 33(4),
2001. It also runs as `idea-fast run examples/water_resources.py:problem`.
"""

import numpy as np
from numba import njit

import idea_fast as idea

COSTS = ["drainage network", "storage", "treatment", "flood damage", "economic loss"]

# Each constraint is a / (storage * treatment) + b * overflow + c <= limit.
A = np.array([0.00139, 0.000306, 12.307, 2.098, 2.138, 0.417, 0.164])
B = np.array([4.94, 1.082, 49408.24, 8046.33, 7883.39, 1721.26, 631.13])
C = np.array([-0.08, -0.0986, 4051.02, -696.71, -705.04, -136.54, -54.48])
LIMITS = np.array([1, 1, 50_000, 16_000, 10_000, 2_000, 550])


@njit
def drainage(x):
    storage, treatment, overflow = x  # detention capacity, and the greatest rates of the other two
    costs = (
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        305700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
        250 * 2289 * np.exp(-39.75 * treatment + 9.9 * overflow + 2.74),
        25 * (1.39 / (storage * treatment) + 4940 * overflow - 80),
    )
    return costs, (A / (storage * treatment) + B * overflow + C) / LIMITS - 1


problem = idea.Problem(drainage, xl=0.01, xu=[0.45, 0.1, 0.1], n_obj=5, n_constr=7)

if __name__ == "__main__":
    result = idea.minimize(problem, pop_size=210, n_gen=300, seed=1)
    print(f"{len(result.F)} designs, feasible: {result.feasible}")
    for name, costs in zip(COSTS, result.F.T, strict=True):
        print(f"{name:17}{costs.min():12,.0f} to {costs.max():,.0f}")
