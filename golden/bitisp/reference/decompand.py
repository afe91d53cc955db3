"""A piecewise-linear curve, as an HDR sensor compands with and a receiver expands with."""

import numpy as np
from numpy.typing import ArrayLike

from bitisp.reference.arrays import Floats


def decompand(codes: ArrayLike, points: ArrayLike) -> Floats:
    """`points` are rows of (companded, linear). The curve is flat beyond both ends."""
    companded, linear = np.asarray(points, np.float64).T
    return np.asarray(np.interp(np.asarray(codes, np.float64), companded, linear))


def compand(values: ArrayLike, points: ArrayLike) -> Floats:
    """What the sensor does: the inverse, for points whose outputs rise."""
    return decompand(values, np.fliplr(points))
