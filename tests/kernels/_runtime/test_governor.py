"""The number of threads follows the cores that a run really has."""

import numba
import pytest

from idea_kernels._runtime._governor import Governor, usable_cores

LAUNCH = 0.001  # seconds


def teams(governor, start, stop, stall):
    """At each launch in that time. `stall` gives a launch's wait from its team and its time."""
    now, used = start, []
    while now < stop:
        used.append(governor.team)
        waited = stall(governor.team, now)
        governor.review(now := now + LAUNCH + waited, waited)
    return used


@pytest.mark.parametrize("n_free", [1, 4])
def test_it_keeps_to_the_free_cores_and_takes_the_rest_back(n_free):
    governor = Governor(16)
    busy = teams(governor, 0, 20, lambda team, now: 0.004 * (team > n_free))
    assert busy.count(n_free) > 0.99 * len(busy)
    assert teams(governor, 20, 24, lambda team, now: 0)[-1] == 16


def test_a_stray_stall_changes_nothing_however_long():
    stalls = iter([0.5, *[0] * 200] * 99)
    assert set(teams(Governor(8), 0, 9, lambda team, now: next(stalls))) == {8}


V1, V2 = "sys/fs/cgroup/cpu/", "sys/fs/cgroup/"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        (None, {}, 16),
        ("0::/", {V2 + "cpu.max": "max 100000"}, 16),
        ("0::/", {V2 + "cpu.max": "250000 100000"}, 2),
        ("0::/", {V2 + "cpu.max": "9900000 100000"}, 16),
        ("0::/a/b", {V2 + "a/cpu.max": "30000 10000", V2 + "a/b/cpu.max": "max 10000"}, 3),
        ("1:cpu:/", {V1 + "cpu.cfs_quota_us": "-1", V1 + "cpu.cfs_period_us": "100"}, 16),
        (
            "2:cpuset:/\n1:cpu,cpuacct:/docker/outside",
            {V1 + "cpu.cfs_quota_us": "50", V1 + "cpu.cfs_period_us": "100"},
            1,
        ),
    ],
)
def test_a_quota_counts_as_cores(groups, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_DEFAULT_NUM_THREADS", 16)
    for name, text in {**files, **({"proc/self/cgroup": groups} if groups else {})}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == expected


LOSES_ITS_CORES = """
import contextlib, os, idea_fast as idea
from idea_kernels._runtime._system import TEAM, shared

def note(optimiser):
    if optimiser.n_gen == 2:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):  # it has just ended
                os.sched_setaffinity(int(thread), [min(os.sched_getaffinity(0))])
    teams.append(shared[TEAM])

teams = []
idea.minimize(idea.get_problem("dtlz2", n_obj=5), pop_size=2000, n_gen=200, callback=note)
print(max(teams) <= CORES, teams.count(1) > 100)
"""


@pytest.mark.compiled
def test_real_threads_that_are_crowded_on_one_core_become_one(python):
    script = LOSES_ITS_CORES.replace("CORES", str(usable_cores()))
    printed = python("-c", script, NUMBA_NUM_THREADS="32", OMP_WAIT_POLICY="active")
    assert printed.split() == ["True", "True"]
