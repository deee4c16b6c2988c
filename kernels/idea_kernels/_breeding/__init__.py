"""New designs: sampling, mating, crossover, mutation, and passing over repeats."""

from ._marks import Table, enter_marks, first_of_each, look_up, new_table
from ._novelty import DRAWN, renew
from ._variation import (
    CROSSED,
    LINEAR,
    LOGARITHMIC,
    UNORDERED,
    Box,
    Crossover,
    breed,
    choose_mates,
    sample,
    tallied,
    vary,
)

__all__ = [
    "CROSSED",
    "DRAWN",
    "LINEAR",
    "LOGARITHMIC",
    "UNORDERED",
    "Box",
    "Crossover",
    "Table",
    "breed",
    "choose_mates",
    "enter_marks",
    "first_of_each",
    "look_up",
    "new_table",
    "renew",
    "sample",
    "tallied",
    "vary",
]
