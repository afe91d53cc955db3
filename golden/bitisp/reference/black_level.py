"""Black level."""

import numpy as np
from numpy.typing import ArrayLike

from bitisp.reference.arrays import Floats
from bitisp.reference.demosaic import site_map


def subtract_black(
    mosaic: Floats, pattern: str, levels: ArrayLike, white: float, full_scale: float
) -> Floats:
    """`levels` is one code, or four: R, G on red rows, G on blue rows, B."""
    black = np.broadcast_to(np.asarray(levels, np.float64), 4)[site_map(mosaic.shape, pattern)]
    return np.clip((mosaic - black) * full_scale / (white - black), 0, full_scale)
