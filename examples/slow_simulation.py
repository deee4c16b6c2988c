"""A simulation that is slow and sometimes fails: on all cores, with a checkpoint.

Stop it at any point and run it again: it goes on, and ends as if it had never stopped.
"""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import idea_fast as idea


def simulate(x):
    n_plates, thickness, speed = x
    time.sleep(0.001)
    if speed > 4 and thickness < 0.3:  # the solver diverges here
        return [np.nan] * 3
    return (
        n_plates * thickness,
        speed**2 / n_plates,
        np.sqrt(n_plates * speed) * (1 - thickness / 2),
    )


if __name__ == "__main__":
    problem = idea.Problem(
        simulate,
        xl=[2, 0.1, 1],
        xu=[20, 1, 5],
        n_obj=3,
        integrality=[True, False, False],
        maximize=[False, False, True],
    )
    with ProcessPoolExecutor() as pool:
        result = idea.minimize(
            problem,
            pop_size=40,
            max_evals=1200,
            variant="plus",
            seed=1,
            executor=pool,
            checkpoint="plates.npz",
        )
    print(f"{result.message}: {len(result.F)} designs, {result.n_failed} failed evaluations")
