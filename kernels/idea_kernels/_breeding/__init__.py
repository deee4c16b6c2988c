"""New designs: sampling, mating, crossover, mutation, and passing over repeats."""

from ._novelty import DRAWN, enter_marks, new_marks, new_table, recall, renew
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
    "breed",
    "choose_mates",
    "enter_marks",
    "kinds_of",
    "new_marks",
    "new_table",
    "recall",
    "renew",
    "sample",
    "tallied",
    "vary",
]
