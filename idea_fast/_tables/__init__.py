"""Reading by name: other libraries' tables and records, and CSV files as spreadsheets save them."""

from ._headings import places_of
from ._numerals import Numerals
from ._shapes import (
    Columns,
    aligned,
    by_name,
    columns_in_order,
    columns_of,
    fields_of,
    in_order,
    listed,
    names_in,
    picked,
    stacked,
)
from ._sheet import Row, Sheet, likely_headings

__all__ = [
    "Columns",
    "Numerals",
    "Row",
    "Sheet",
    "aligned",
    "by_name",
    "columns_in_order",
    "columns_of",
    "fields_of",
    "in_order",
    "likely_headings",
    "listed",
    "names_in",
    "picked",
    "places_of",
    "stacked",
]
