"""The designs that the page's tests show, and the checks that they share."""

import codecs

import numpy as np
from numpy.testing import assert_array_equal

import idea_fast as idea

from ..problems import METALS, named


def girder(design):
    (density, modulus), size = METALS[design["metal"]], design["depth"] * design["ribs"]
    waste = (np.log10(design["rate"]) + 7) ** 2
    mass = np.nan if design["depth"] > 2.9 else density * size + waste
    return [mass, modulus * size, design["ribs"] - np.log10(design["rate"])], [size]


GIRDER = named(
    girder,
    objectives={"mass": "min", "stiffness": "max", "coût": "min"},
    constraints={"size": ">= 2"},
)


def of_objectives(F):
    return idea.Population(np.arange(len(F))[:, None] / 1, np.array(F, float), np.ones((len(F), 0)))


def assert_saves(reader, archive, rows, button="#save"):
    path = reader.saved(button)
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    saved = idea.read_csv(path, problem=GIRDER)
    for name in "XFG":
        assert_array_equal(getattr(saved, name), getattr(archive, name)[list(rows)])


def assert_picks(reader, population, rows, n=4):
    some, rows = population._take(list(rows)), np.array(rows)
    expected = rows[[*idea.pick(some), *idea.pick(some, n, by="spread")]].tolist()
    assert reader.picks() == list(dict.fromkeys(expected))
