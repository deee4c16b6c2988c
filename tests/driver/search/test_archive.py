import pickle
import signal
import subprocess
import sys

import moocore
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast._core import state

from ...conftest import environment
from ..problems import QUICK, assert_same_run, small

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
OPTIONS = {"pop_size": 20, "n_gen": 30, "seed": 1}


def troubled(x):
    """Rounded, so that designs tie; one objective maximised; with failures of both kinds."""
    f = np.round([x[0], -x[1], 2 - x[0] - x[1] + x[2]], 1)
    return f * (np.nan if 0.4 < x[0] < 0.5 else 1), [np.inf if x[1] > 0.95 else 0.5 - x[0] - x[1]]


def problem(fun=troubled):
    return small(fun, n_constr=1, maximize=[0, 1, 0])


def table(rows):
    return np.hstack((rows.X, rows.F, rows.G))


def plain_filter(rows):
    rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 6] <= 0)]
    rows = rows[moocore.is_nondominated(rows[:, 3:6] * [1, -1, 1], keep_weakly=True)]
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


@pytest.mark.parametrize("sifting", ["at the end", "when due", "when read"])
def test_it_is_a_plain_filter_of_all_evaluations(variant, sifting, monkeypatch):
    log, options = [], {**OPTIONS, "variant": variant}
    logged = problem(lambda x: log.append(np.hstack((x, *troubled(x)))) or troubled(x))
    plain = idea.minimize(logged, **options)
    if sifting == "when due":
        monkeypatch.setattr(state, "_UNSIFTED_BYTES", 1)
    if sifting == "when read":
        options["callback"] = lambda opt: opt.archive.F.fill(0)
    front, everything = (idea.minimize(problem(), **options, archive=a) for a in ("front", "all"))
    assert_array_equal(table(everything.archive), log)
    assert_array_equal(table(front.archive), plain_filter(np.array(log)))
    assert len(front.archive.X) > len(np.unique(front.archive.F, axis=0)) > len(front.F)
    assert_same_run(front, plain)
    assert plain.archive is None


def test_a_row_meets_the_filter_only_a_few_times(monkeypatch):
    sizes, keep = [], state.non_dominated_rows
    monkeypatch.setattr(state, "_UNSIFTED_BYTES", 1)
    monkeypatch.setattr(state, "non_dominated_rows", lambda F: sizes.append(len(F)) or keep(F))
    all_good = small(lambda x: [x[0], -x[0], x[1]])
    result = idea.minimize(all_good, pop_size=10, n_gen=300, seed=1, archive="front")
    assert sum(sizes) < 2.4 * result.n_eval < 10 * len(result.archive.F)


KILLED = """
import os, signal, idea_fast as idea
from idea_fast._storage import checkpoint
from tests.driver.search.test_archive import OPTIONS, problem
checkpoint._WORK_PER_WRITE = 0
kill = lambda opt: opt.n_gen == 17 and os.kill(os.getpid(), signal.SIGKILL)
idea.minimize(problem(), **OPTIONS, archive="{}", checkpoint="run.npz", callback=kill)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX")
@pytest.mark.parametrize("kind", ["front", "all"])
def test_it_outlives_a_kill(kind, tmp_path):
    command = [sys.executable, "-c", KILLED.format(kind)]
    assert subprocess.call(command, env=environment(), cwd=tmp_path) == -signal.SIGKILL
    seen, options = [], {**OPTIONS, "archive": kind}
    resumed = idea.minimize(
        problem(), **options, checkpoint=tmp_path / "run.npz", callback=seen.append
    )
    assert len(seen) == 13
    assert_array_equal(table(resumed.archive), table(idea.minimize(problem(), **options).archive))
    assert_array_equal(table(pickle.loads(pickle.dumps(seen[0])).archive), table(resumed.archive))


@pytest.mark.filterwarnings("ignore:no feasible design")
def test_with_nothing_feasible_the_front_is_empty():
    result = idea.minimize(problem(lambda x: (x, [1])), **QUICK, archive="front")
    assert (result.archive.F.shape, result.archive.designs) == ((0, 3), [])


@pytest.mark.parametrize("kind", ["front", "all"])
def test_one_that_could_not_fit_is_refused_before_the_run(kind):
    with pytest.raises(ValueError, match=r"1,000,000,000,000 evaluations.*the limit is [\d,]+ MB"):
        idea.minimize(small(pytest.fail), pop_size=1000, n_gen=10**9, archive=kind)


def test_under_a_budget_of_time_a_full_archive_ends_the_run(monkeypatch):
    monkeypatch.setattr(state, "usable_memory", lambda: 4 * 100 * 48)
    result = idea.minimize(small(), pop_size=12, max_time=100, archive="all")
    assert (result.message, result.n_eval) == ("the archive is full, with 108 rows", 108)


@pytest.mark.parametrize("kind", [True, "best"])
def test_an_unknown_kind(kind):
    with pytest.raises((TypeError, ValueError), match=r"archive.*front.*all"):
        idea.minimize(small(), archive=kind)
