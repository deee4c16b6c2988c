"""New designs: sampling, mating, crossover, mutation, and passing over repeats."""

from ._marks import Table, enter_marks, first_of_each, look_up, new_table
from ._novelty import DRAWN, renew
from ._variation import (
    LINEAR,
    LOGARITHMIC,
    UNORDERED,
    Box,
    Crossover,
    breed,
    choose_mates,
    kinds_of,
    sample,
    tallied,
    vary,
)

__all__ = [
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
    "kinds_of",
    "look_up",
    "new_table",
    "renew",
    "sample",
    "tallied",
    "vary",
]
