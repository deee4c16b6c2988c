import pytest

import idea_fast as idea


@pytest.fixture(scope="session", autouse=True)
def _warm():
    for variant in ("paper", "plus"):
        for pop_size in (100, 3000):  # the lean path, and the threaded one
            problem = idea.get_problem("idtlz2", n_obj=5)
            idea.minimize(problem, pop_size=pop_size, n_gen=25, variant=variant)


@pytest.fixture
def timed(benchmark):
    """Times runs from `prepare()`, notes the facts for the report, and returns the last answer."""

    def measure(table, prepare, *, rounds, **facts):
        benchmark.group = table
        benchmark.extra_info.update(facts)
        return benchmark.pedantic(
            lambda run: run(), setup=lambda: ((prepare(),), {}), rounds=rounds
        )

    measure.note = benchmark.extra_info.update
    return measure
