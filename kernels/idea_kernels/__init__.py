"""The compiled half of idea-fast: arrays in, arrays out."""

from ._public import ir_fitness, ir_matrix

__all__ = ["ir_fitness", "ir_matrix"]
