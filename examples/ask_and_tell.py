"""Keep the loop and an archive of your own, then choose a few designs from it."""

import numpy as np

import idea_fast as idea

TARGETS = np.eye(4, 6)  # get close to four points at once

optimiser = idea.IDEA(-1, np.ones(6), n_obj=4, pop_size=120, n_gen=100, variant="plus", seed=1)
archive = []
while not optimiser.done:
    X = optimiser.ask()
    archive.append(np.linalg.norm(X[:, None] - TARGETS, axis=2))
    optimiser.tell(archive[-1])

F = np.vstack(archive)
print(f"10 of {len(F)} evaluations:\n{F[idea.select(F, 10, variant='plus')].round(2)}")
