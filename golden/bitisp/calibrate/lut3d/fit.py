"""Three ways to extend a few pairs of colours to a map of the whole RGB cube.

Each takes (n, 3) source and target colours, and gives the map's value at (m, 3) points.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import require
from bitisp.reference.arrays import Floats

CORNERS = np.array(list(product((0.0, 1.0), repeat=3)))
SMOOTHING = 0.03
"""Fixed, because 24 patches are too few to choose it by cross-validation: that predicts worse."""

NEAREST, RIDGE = 15, 0.001

_FLAT = 1e-10  # the least solid tetrahedron of 10-bit codes has a determinant of 9e-10
_ON_FACE = 1e-9
_BATCH = 1 << 18  # tetrahedra times points, so that the weights stay in the cache


def least_volume(source: Floats, target: Floats, points: Floats) -> Floats:
    """Interpolate within the smallest tetrahedron of source colours that holds each point."""
    source, target = np.vstack([source, CORNERS]), np.vstack([target, CORNERS])
    tetrahedra = _by_volume(source)
    vertices = _homogeneous(source)
    result, waiting = points.copy(), np.arange(len(points))
    # In order of volume, the first tetrahedron to hold a point settles it.
    while waiting.size and tetrahedra.size:
        batch, tetrahedra = np.split(tetrahedra, [np.clip(_BATCH // waiting.size, 16, 2048)])
        weights = np.linalg.inv(vertices[batch]).mT @ _homogeneous(points[waiting]).T
        inside = weights.min(axis=1) >= -_ON_FACE
        held = np.flatnonzero(inside.any(axis=0))
        first = inside[:, held].argmax(axis=0)
        result[waiting[held]] = np.einsum(
            "pv,pvc->pc", weights[first, :, held], target[batch[first]]
        )
        waiting = np.delete(waiting, held)
    return result


def smooth(source: Floats, target: Floats, points: Floats) -> Floats:
    """A thin-plate spline that passes near the pairs rather than through their noise."""
    interpolate = require("scipy.interpolate", extra="colour")
    return interpolate.RBFInterpolator(source, target, smoothing=SMOOTHING)(points)


def regression(source: Floats, target: Floats, points: Floats, ridge: float = RIDGE) -> Floats:
    """Gupta's: at each point, the change is affine in the source colour over the nearest pairs."""
    away = source - points[:, None]
    nearest = np.argsort((away**2).sum(axis=-1), axis=1, kind="stable")[:, :NEAREST]
    terms = np.insert(np.take_along_axis(away, nearest[..., None], 1), 0, 1, axis=-1)
    normal = terms.mT @ terms + ridge * np.diag([0, 1, 1, 1])
    return points + np.linalg.solve(normal, terms.mT @ (target - source)[nearest])[:, 0]


def _homogeneous(points: Floats) -> Floats:
    return np.column_stack([points, np.ones(len(points))])


def _by_volume(points: Floats) -> NDArray[np.intp]:
    """The vertices of every tetrahedron that is not flat, smallest first."""
    tetrahedra = _foursomes(len(points))
    a, b, c, d = points[tetrahedra.T]
    volumes = np.abs((np.cross(b - a, c - a) * (d - a)).sum(axis=1))
    order = np.argsort(volumes, kind="stable")
    return tetrahedra[order[volumes[order] > _FLAT]]


@cache
def _foursomes(count: int) -> NDArray[np.intp]:
    return np.array(list(combinations(range(count), 4)))
