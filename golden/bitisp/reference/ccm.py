"""Colour correction."""

import numpy as np
from numpy.typing import ArrayLike

from bitisp.reference.arrays import Floats


def correct(frame: Floats, matrix: ArrayLike, full_scale: float) -> Floats:
    return np.clip(frame @ np.asarray(matrix, dtype=np.float64).T, 0, full_scale)
