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
    senses,
    stacked,
)
from ._sheet import MissingColumnsError, Row, Sheet, list_columns, read_text

__all__ = [
    "Columns",
    "MissingColumnsError",
    "Numerals",
    "Row",
    "Sheet",
    "aligned",
    "by_name",
    "columns_in_order",
    "columns_of",
    "fields_of",
    "in_order",
    "list_columns",
    "listed",
    "names_in",
    "picked",
    "places_of",
    "read_text",
    "senses",
    "stacked",
]
