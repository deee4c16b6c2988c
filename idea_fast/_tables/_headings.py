"""Which heading means which of our names."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence

from .._support import from_csv_cell

_GAPS, _REMARK = re.compile(r"(?<=\w)[\s_-]+(?=\w)"), re.compile(r"\s*(\(.*\)|\[.*\])$")


def _trimmed(text: str) -> str:
    return unicodedata.normalize("NFKC", from_csv_cell(text.strip())).strip()


def _folded(text: str) -> str:
    """The same for "Max stress", "max_stress" and "MAX-STRESS "."""
    return _GAPS.sub("_", _trimmed(text)).casefold()


def _without_remark(text: str) -> str:
    return _REMARK.sub("", _folded(text))


# How a heading is read, and how a name is, from the strictest way on. A name keeps its remark,
# since "mass (g)" is not "mass (kg)".
_READINGS = (str, str), (_trimmed, _trimmed), (_folded, _folded), (_without_remark, _folded)


def places_of(names: Sequence[str], headings: Sequence[Hashable], whose: str) -> dict[str, int]:
    """For each name that has a heading, its place among them."""
    try:
        return _places_of(tuple(names), tuple(headings))
    except LookupError as doubt:
        raise ValueError(f"{whose} has {doubt.args[0]}") from None


@functools.lru_cache(maxsize=64)
def _places_of(names: tuple[str, ...], headings: tuple[Hashable, ...]) -> dict[str, int]:
    places: dict[str, int] = {}
    free = {place: text for place, text in enumerate(headings) if isinstance(text, str)}
    for read_heading, read_name in _READINGS:
        offered, wanted = defaultdict(list), defaultdict(list)
        for place, text in free.items():
            offered[read_heading(text)].append(place)
        for name in names:
            if name not in places:
                wanted[read_name(name)].append(name)
        for key in (key for key in wanted if key in offered):
            (name, *rivals), (place, *others) = wanted[key], offered[key]
            if others:
                raise LookupError(f"two columns named {name}: {free[place]!r}, {free[others[0]]!r}")
            if rivals:
                raise LookupError(f"{free[place]!r}, which may mean {name!r} or {rivals[0]!r}")
            places[name] = place
            del free[place]
    return places
