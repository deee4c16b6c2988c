"""Which of a choice's options a value means, even one that has been through a spreadsheet."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from idea_kernels._conversion import is_missing

from .._support import from_csv_cell
from .._tables import Numerals

_OUR_NUMERALS = Numerals(["0.5"], ",")


def are_equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return a is b or np.array_equal(a, b)
    with suppress(TypeError, ValueError):  # as from objects that hold arrays
        return a is b or bool(a == b)
    return False


def kind_of(value: object) -> type:
    """To a model, 1, 1.0 and True may mean different things."""
    return type(value.item() if isinstance(value, np.generic) else value)


class Options:
    def __init__(self, options: Sequence[Any], labels: Sequence[str]) -> None:
        self._options, self._labels = options, labels
        self._by_identity = {id(option): place for place, option in enumerate(options)}
        self._by_label = {label: place for place, label in enumerate(labels)}
        self._by_hash: dict[int | None, list[int]] = defaultdict(list)
        for place, option in enumerate(options):
            self._by_hash[_hash_of(option)].append(place)

    def place_of(self, name: str, value: object) -> int:
        if id(value) in self._by_identity:
            return self._by_identity[id(value)]
        if isinstance(value, str) and value in self._by_label and None in self._by_hash:
            return self._by_label[value]  # which spares a search among options without a hash
        likely = {*self._by_hash.get(_hash_of(value), ()), *self._by_hash.get(None, ())}
        likely = set(range(len(self._options))) if isinstance(value, np.ndarray) else likely
        equal = [place for place in sorted(likely) if are_equal(self._options[place], value)]
        alike = [place for place in equal if kind_of(self._options[place]) is kind_of(value)]
        if equal:
            return self._only(name, value, alike or equal)
        return self.place_of_text(name, "" if is_missing(value) else str(value), _OUR_NUMERALS)

    def place_of_text(self, name: str, text: str, numerals: Numerals) -> int:
        for reading in from_csv_cell(text), text, from_csv_cell(text.strip()):
            if reading in self._by_label:
                return self._by_label[reading]
        return self._only(name, text, self._by_gist.get(_gist(text, numerals), []))

    @cached_property
    def _by_gist(self) -> dict[Hashable, list[int]]:
        places = defaultdict(list)
        for place, label in enumerate(self._labels):
            places[_gist(label, _OUR_NUMERALS)].append(place)
        return places

    def _only(self, name: str, value: object, places: list[int]) -> int:
        if len(places) == 1:
            return places[0]
        fault = "may mean any of" if places else "is no option; there are"
        labels = [self._labels[place] for place in places] or self._labels
        raise ValueError(f"{name} is {value!r}, which {fault} {', '.join(map(repr, labels))}")


def _hash_of(value: object) -> int | None:
    with suppress(TypeError):
        return hash(value)
    return None


def _gist(text: str, numerals: Numerals) -> Hashable:
    """What a spreadsheet keeps: not the letter case, a number's form, or the word for a blank."""
    number = None
    with suppress(ValueError):
        number = numerals.read(text)
    if number is None:
        return unicodedata.normalize("NFKC", from_csv_cell(text.strip())).casefold()
    return None if number != number else float(f"{number:.12g}") if number % 1 else number
