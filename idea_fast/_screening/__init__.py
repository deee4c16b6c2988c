"""Trying thousands of children on a model of the evaluations, for each one that is paid for."""

from ._screen import MOST_MEMBERS, MOST_VARIABLES, Evaluated, Screen

__all__ = ["MOST_MEMBERS", "MOST_VARIABLES", "Evaluated", "Screen"]
