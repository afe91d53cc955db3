"""The mean over each output pixel's area, where each input pixel is a flat square."""

import numpy as np
from numpy.typing import ArrayLike

from bitisp.reference.arrays import Floats


def overlaps(old: int, new: int) -> Floats:
    """(new, old): how much of each output pixel each input pixel covers."""
    borders = np.arange(old + 1) * new / old
    return np.diff((borders - np.arange(new)[:, None]).clip(0, 1))


def scale(frame: ArrayLike, width: int, height: int) -> Floats:
    planes = np.moveaxis(np.asarray(frame, float), -1, 0)
    down, across = overlaps(planes.shape[1], height), overlaps(planes.shape[2], width)
    return np.moveaxis(down @ planes @ across.T, 0, -1)
