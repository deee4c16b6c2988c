"""New designs: sampling, mating, crossover, mutation, and passing over repeats."""

from ._drift import breed_and_drift, drift, steered
from ._marks import Table, enter_marks, first_of_each, look_up, new_table
from ._novelty import DRAWN, renew
from ._variation import (
    KINDS,
    LINEAR,
    LOGARITHMIC,
    UNORDERED,
    Box,
    Crossover,
    Odds,
    breed,
    choose_mates,
    sample,
    tallied,
    vary,
)

__all__ = [
    "DRAWN",
    "KINDS",
    "LINEAR",
    "LOGARITHMIC",
    "UNORDERED",
    "Box",
    "Crossover",
    "Odds",
    "Table",
    "breed",
    "breed_and_drift",
    "choose_mates",
    "drift",
    "enter_marks",
    "first_of_each",
    "look_up",
    "new_table",
    "renew",
    "sample",
    "steered",
    "tallied",
    "vary",
]
