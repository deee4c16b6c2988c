"""What a notebook shows of a result."""

import html
import re

import numpy as np

import idea_fast as idea

from ..problems import HOSTILE, QUICK, hostile, named


def cells(rows):
    return [html.unescape(c) for c in re.findall(r"<t[hd]>([^<]*)</t[hd]>", rows._repr_html_())]


def test_a_result_shows_its_front_in_the_users_signs():
    result = idea.minimize(named(), **QUICK)
    (row,), stiffness = idea.pick(result), result.F[:, 1]
    figures = [f"{value:.5g}" for value in (stiffness.max(), stiffness[row], stiffness.min())]
    assert cells(result)[3] == f"compromise (row {row})"
    assert cells(result)[10:] == ["stiffness", "max", *figures]
    assert "96 evaluations in" in result._repr_html_()


def test_a_population_counts_each_standing():
    F, G = np.array([[0, 1], [1, 1], [0, 0], [np.nan, 0], [np.nan, 0]]), np.c_[[0.0, 0, 1, 1, 0]]
    rows = idea.Population(F, F, G)
    assert "5 designs: 1 on the front, 1 dominated, 2 infeasible, 1 failed" in rows._repr_html_()
    assert cells(rows._take([2, 4])) == cells(rows._take([])) == []


def test_names_stay_text_and_many_are_cut_short():
    assert cells(idea.minimize(hostile(), **QUICK))[5::5] == HOSTILE[2:4]
    assert cells(idea.Population(np.eye(99), np.eye(99), np.ones((99, 0))))[-1] == "and 70 more"
