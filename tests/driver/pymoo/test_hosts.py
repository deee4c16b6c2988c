"""`IDEASurvival` in pymoo's own algorithms and archives."""

import importlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.archive import MultiObjectiveArchive, SurvivalTruncation

import idea_fast as idea
from idea_fast.pymoo import IDEA, IDEASurvival

from ... import twins

ZDT1, DIRECTIONS = get_problem("zdt1", n_var=4), idea.reference_points(2, 12)


def host(name, **options):
    module, name = name.rsplit(".", 1)
    kind = getattr(importlib.import_module(f"pymoo.algorithms.{module}"), name)
    return kind(DIRECTIONS, **options) if name in WITH_DIRECTIONS else kind(**options)


WITH_DIRECTIONS = ("NSGA3", "UNSGA3", "RVEA", "NSDER", "CTAEA")
HOSTS = "nsga2.NSGA2 nsga3.NSGA3 unsga3.UNSGA3 rvea.RVEA spea2.SPEA2 sms.SMSEMOA gde3.GDE3"
HOSTS += " nsde.NSDE nsder.NSDER dnsga2.DNSGA2 omni.OmniOptimizer"


@pytest.mark.parametrize("name", HOSTS.split())
def test_it_serves_other_algorithms(name, variant):
    algorithm = host(f"moo.{name}", pop_size=12, survival=IDEASurvival(variant=variant))
    first, last = (minimize(ZDT1, algorithm, ("n_gen", n), seed=1).F for n in (1, 50))
    assert idea.igd(last, ZDT1.pareto_front()) < 0.5 * idea.igd(first, ZDT1.pareto_front())


@pytest.mark.parametrize(
    ("name", "problem", "message"),
    [
        ("moo.ctaea.CTAEA", ZDT1, "IDEASurvival cannot serve CTAEA"),
        ("soo.nonconvex.brkga.BRKGA", ZDT1, "IDEASurvival cannot serve BRKGA"),
        ("soo.nonconvex.ga.GA", get_problem("sphere"), "for IDEASurvival, must be at least 2"),
    ],
)
def test_or_it_refuses_by_name(name, problem, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(problem, host(name, survival=IDEASurvival()), ("n_gen", 3))


def members(name, X, **options):
    return Evaluator().eval(get_problem(name, **options), Population.new(X=X))


def test_alone_it_is_select_and_forgets_what_it_saw_of_strangers(rng, variant):
    survival = IDEASurvival(variant=variant)
    for name, n_obj in [("dtlz2", 3), ("dtlz1", 3), ("dtlz2", 4)]:
        pop = members(name, rng.random((60, 7)), n_var=7, n_obj=n_obj)
        chosen = survival.do(None, pop, n_survive=10, return_indices=True)
        assert_array_equal(chosen, idea.select(pop.get("F"), 10, variant=variant))


def test_survivors_know_their_rank_and_niche():
    pop = Population.new(F=np.array([[0.0, 10], [1, 0], [0.6, 4], [0.7, 10]]))
    survivors = IDEASurvival([[1, 0], [1, 1], [0, 1]]).do(None, pop)
    assert survivors.get("rank").tolist() == [0, 0, 0, 1]
    assert survivors.get("niche").tolist() == [2, 0, 1, 1]
    assert_allclose(survivors.get("dist_to_niche"), [0, 0, 0.02**0.5, 0.045**0.5], atol=1e-5)


def test_it_truncates_an_archive_and_minds_its_constraints(rng):
    def archived():
        truncation = SurvivalTruncation(IDEASurvival())
        archive = MultiObjectiveArchive(max_size=20, truncate_size=10, truncation=truncation)
        algorithm = IDEA(pop_size=28, archive=archive)
        return minimize(get_problem("dtlz2"), algorithm, ("n_gen", 6), seed=1).archive.get("F")

    F = archived()
    assert 10 <= len(F) <= 20
    assert twins.non_dominated(F).all()
    assert_array_equal(F, archived())
    pop = members("tnk", 1.2 * rng.random((200, 2)))
    assert SurvivalTruncation(IDEASurvival())(pop, 5).get("feas").all()
