"""DTLZ2 as a user would write it for `@njit`: plain, with integers, or with a constraint."""

import math

import numpy as np
from numba import njit

import idea_fast as idea

N_OBJ, N_VAR, TOP = 5, 14, 100


@njit
def objectives(x):
    radius, f = 1.0, np.empty(N_OBJ)
    for value in x[N_OBJ - 1 :]:
        radius += (value / TOP - 0.5) ** 2
    for k in range(N_OBJ - 1):
        angle = x[k] / TOP * math.pi / 2
        f[k], radius = radius * math.sin(angle), radius * math.cos(angle)
    f[-1] = radius
    return f


@njit
def with_a_limit(x):
    f = objectives(x)
    return f, f[0] + f[1] - 1.1  # which cuts off a part of the front


def problem(fun, **options):
    return idea.Problem(fun, 0, np.full(N_VAR, TOP), n_obj=N_OBJ, **options)


MODELS = {
    "plain": problem(objectives),
    "half the variables integers": problem(objectives, integrality=np.arange(N_VAR) % 2 == 1),
    "all variables integers": problem(objectives, integrality=True),
    "one constraint": problem(with_a_limit, n_constr=1),
}
