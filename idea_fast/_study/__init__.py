"""The paper's benchmark: its tables, our runs, and the report that compares them."""

from ._published import METRICS, tables
from ._report import summary
from ._reproduce import Study, reproduce
from ._scoring import Score

__all__ = ["METRICS", "Score", "Study", "reproduce", "summary", "tables"]
