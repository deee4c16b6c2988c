"""Where members lie among the rays, for hosts that want to know."""

from .._basics import all_true, arange
from .._runtime import Floats, Ints, linked
from .._search import build_tree
from ._association import Rays, associate_by_cosine
from ._frame import Frame, in_frame, positive_frame
from ._scalarising import pbi


@linked
def niches(F: Floats, rays: Rays) -> tuple[Ints, Floats]:
    """Return each row's nearest ray and its distance from it, with every range scaled to 1."""
    (n, m), (ideal, offset, ranges) = F.shape, positive_frame(F, F[0])
    for k in range(m):
        ranges[k] = 1e6 * offset[k]
    Z, members = in_frame(F, Frame(ideal, offset, ranges)), arange(n)
    owner = associate_by_cosine(Z, all_true(n), build_tree(Z, 0).members, rays)
    distances = pbi(Z, members, rays.units, owner, 1.0)
    along = pbi(Z, members, rays.units, owner, 0.0)
    for i in range(n):
        distances[i] -= along[i]
    return owner, distances
