"""One HTML file on which to explore designs. It needs no library, here or in the browser."""

from ._document import explore, is_a_page

__all__ = ["explore", "is_a_page"]
