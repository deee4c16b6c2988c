"""New designs: sampling, mating, crossover, mutation, and passing over repeats."""

from ._hashes import HashTable, empty_table, first_of_each, insert_hashes, look_up
from ._novelty import DRAWN, renew
from ._variation import (
    KINDS,
    LINEAR,
    LOGARITHMIC,
    UNORDERED,
    Box,
    Crossover,
    MatingRates,
    breed,
    breed_and_drift,
    choose_mates,
    drift,
    sample,
    update_drift,
    update_tally,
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
    "HashTable",
    "MatingRates",
    "breed",
    "breed_and_drift",
    "choose_mates",
    "drift",
    "empty_table",
    "first_of_each",
    "insert_hashes",
    "look_up",
    "renew",
    "sample",
    "update_drift",
    "update_tally",
    "vary",
]
