"""A model that only sleeps. It stands apart so that no worker has to import Dask and pytest."""

import time

import numpy as np

SIGMA = 1.0


def sleeper(median, design):
    start, x = time.time(), np.array(list(design.values()))
    time.sleep(median * np.random.default_rng().lognormal(0, SIGMA))
    f = np.cos(x[0]) * np.cos(x[1]), np.cos(x[0]) * np.sin(x[1]), np.sin(x[0]) + x[2]
    return {**dict(zip("abc", f, strict=True)), "start": start, "end": time.time()}
