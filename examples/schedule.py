"""In which order should 50 jobs pass through ten machines? Finish soon, and deliver on time."""

import numpy as np
from numba import njit

import idea_fast as idea

rng = np.random.default_rng(0)
HOURS, DUE = rng.uniform(1, 9, (50, 10)), rng.uniform(50, 300, 50)


@njit
def shop(design, hours, due):
    free = np.zeros(hours.shape[1])  # when each machine has finished its last job
    lateness = 0.0
    for job in design.jobs:
        end = 0.0
        for machine in range(len(free)):
            end = free[machine] = max(end, free[machine]) + hours[job, machine]
        lateness += max(end - due[job], 0.0)
    return free[-1], lateness


problem = idea.Problem.from_variables(
    shop, {"jobs": idea.Permutation(50)}, objectives=["makespan", "lateness"], args=(HOURS, DUE)
)
result = idea.minimize(problem, pop_size=200, max_evals=200_000, seed=1)

(row,) = idea.pick(result)
makespan, lateness = result.F[row]
print(f"All is done in {makespan:.0f} hours, with {lateness:.0f} hours of lateness in all.")
print("Start with the jobs", *result.designs[row]["jobs"][:5])
