"""Hot and dead pixels."""

import numpy as np

from bitisp.reference.arrays import Floats, neighbours
from bitisp.video import SAME_COLOUR


def mend(mosaic: Floats, threshold: float = 0.0625) -> Floats:
    """`mosaic` runs from 0 to 1."""
    at = neighbours(np.sqrt(mosaic), 2)
    s, ring = at(0, 0), np.sort([at(*offset) for offset in SAME_COLOUR], axis=0)
    across = (at(0, -1) + at(0, 1)) / 2 - (at(-2, -1) + at(-2, 1) + at(2, -1) + at(2, 1)) / 4
    down = (at(-1, 0) + at(1, 0)) / 2 - (at(-1, -2) + at(1, -2) + at(-1, 2) + at(1, 2)) / 4
    lines = np.array([across, down, 0 * down])
    hot = s > np.where(ring[7] == s, ring[6], ring[7]) + threshold + 2 * lines.max(axis=0)
    dead = s < np.where(ring[0] == s, ring[1], ring[0]) - threshold + 2 * lines.min(axis=0)
    mended = np.clip(np.median(ring, axis=0) + (across + down) / 2, 0, 1)
    return np.where(hot | dead, mended**2, mosaic)
