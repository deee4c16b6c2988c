"""A constraint's limit, as in "<= 250", ">= 0" or "== 2 +- 0.01"."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

_NUMBER = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_FORM = re.compile(rf"(<=|>=|==|[<>=])\s*([-+]?{_NUMBER})\s*(?:\+/?-\s*({_NUMBER}))?")
_SYMBOLS = str.maketrans({"≤": "<=", "≥": ">=", "±": "+-", "\u2212": "-"})


class Limit(NamedTuple):
    """The values that are allowed, both ends included."""

    low: float = -math.inf
    high: float = 0.0

    def __str__(self) -> str:
        ends = (f"{sign} {end!r}" for sign, end in zip((">=", "<="), self, strict=True))
        return " and ".join(text for text in ends if "inf" not in text)


def limit_from(name: str, text: object) -> Limit:
    found = _FORM.fullmatch(text.translate(_SYMBOLS).strip()) if isinstance(text, str) else None
    if not found or (found[3] and found[1][0] != "=") or math.isinf(float(found[2])):
        raise ValueError(
            f'the limit of {name!r} must be like "<= 250", ">= 0" or "== 2 +- 0.01", not {text!r}'
        )
    sign, bound, tolerance = found[1], Decimal(found[2]), Decimal(found[3] or 0)
    if sign[0] == "=":  # in decimals, so that 1.99 is within 2 +- 0.01
        return Limit(float(bound - tolerance), float(bound + tolerance))
    inside = -math.inf if sign[0] == "<" else math.inf
    end = float(bound) if sign.endswith("=") else math.nextafter(float(bound), inside)
    return Limit(min(inside, end), max(inside, end))
