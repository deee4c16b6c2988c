"""Fronts and directions, apart from any run: metrics, dominance, lattices and shortlists."""

from ._dominance import best_rows
from ._lattice import default_size, enriched_lattice, lattice, on_simplex, reference_points
from ._metrics import hypervolume, hypervolume_method, igd, igd_plus
from ._outliers import outliers
from ._scored import Scored, scored
from ._shortlist import WAYS, shortlist

__all__ = [
    "WAYS",
    "Scored",
    "best_rows",
    "default_size",
    "enriched_lattice",
    "hypervolume",
    "hypervolume_method",
    "igd",
    "igd_plus",
    "lattice",
    "on_simplex",
    "outliers",
    "reference_points",
    "scored",
    "shortlist",
]
