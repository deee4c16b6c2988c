"""Keep the loop to yourself, carry it on, then choose a few designs from all that it found."""

import numpy as np

import idea_fast as idea

TARGETS = np.eye(4, 6)  # get close to four points at once

options = {"pop_size": 120, "archive": "front", "seed": 1}
optimiser = idea.IDEA(-1, np.ones(6), n_obj=4, n_gen=50, **options)
for total in 50, 100:
    optimiser.extend(n_gen=total)
    while not optimiser.done:
        X = optimiser.ask()
        optimiser.tell(np.linalg.norm(X[:, None] - TARGETS, axis=2))

F = optimiser.archive.F
print(f"10 of {optimiser.n_eval} evaluations:\n{F[idea.pick(F, 10)].round(2)}")
