"""Simulations that take unequal times: how busy the workers are, and what the front loses."""

import time
from contextlib import contextmanager, nullcontext
from functools import partial
from statistics import mean

import numpy as np
import pytest
from distributed import Client, LocalCluster

import idea_fast as idea

from .sleeper import SIGMA, sleeper

N_WORKERS = 16
LOCAL = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@contextmanager
def on_dask():
    with (
        LocalCluster(n_workers=N_WORKERS, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        yield {"executor": client}


PLACES = {"`workers=16`": partial(nullcontext, {"workers": N_WORKERS}), "Dask": on_dask}


@pytest.mark.parametrize("asynchronous", [True, False])
@pytest.mark.parametrize("place", PLACES)
def test_busy(place, asynchronous, timed):
    variables = {name: idea.Real(0, 1.5) for name in "xyz"}
    problem = idea.Problem.from_variables(
        partial(sleeper, 0.5), variables, objectives=list("abc"), outputs=["start", "end"]
    )
    options = {"pop_size": 48, "n_gen": 75 if asynchronous else 12, "variant": "plus"}
    with PLACES[place]() as where:
        run = partial(idea.minimize, problem, **options, **where, archive="all")
        start = time.time()
        result = timed("busy", lambda: partial(run, asynchronous=asynchronous), rounds=1)
        seconds = time.time() - start
    table = result.archive.to_pandas()
    timed.note(
        place=place,
        asynchronous=asynchronous,
        n_eval=result.n_eval,
        share=(table.end - table.start).sum() / (N_WORKERS * seconds),
    )


def in_order_of_arrival(problem, seed, **options):
    """The same loop as on workers, on a clock that only counts."""
    opt = idea.IDEA(problem.xl, problem.xu, n_obj=problem.n_obj, seed=seed, **options)
    rng, running, now = np.random.default_rng(seed), {}, 0.0
    while not opt.done:
        running |= {now + rng.lognormal(0, SIGMA): x for x in opt.ask(N_WORKERS - len(running))}
        x = running.pop(now := min(running))
        opt.tell(problem.evaluate(x), designs=x)
    return opt.result()


@pytest.mark.parametrize("n_eval", [3000, 10_000])
@pytest.mark.parametrize(
    ("name", "m"), [("dtlz2", 5), ("idtlz2", 3), ("maf7", 3), ("wfg4", 5), ("wfg7", 3)]
)
def test_the_front_out_of_turn(name, m, n_eval, timed):
    problem = idea.get_problem(name, n_obj=m)
    options = {"pop_size": 48, "max_evals": n_eval, "variant": "plus"}

    def volume(run):
        fronts = (run(problem, seed=seed, **options) for seed in range(1, 11))
        return mean(idea.hypervolume(F, front=problem.pareto_front()) for F in fronts)

    def ratio():
        return volume(in_order_of_arrival) / volume(idea.minimize)

    facts = {"problem": name, "m": m, "n_eval": n_eval}
    timed.note(ratio=timed("out_of_turn", lambda: ratio, rounds=1, **facts))
