"""Hot and dead pixels."""

import numpy as np

from bitisp.reference.arrays import Floats, neighbours
from bitisp.video import SAME_COLOUR


def excess(mosaic: Floats) -> Floats:
    """How far each root lies outside what its surroundings explain. `mosaic` runs from 0 to 1."""
    at = neighbours(np.sqrt(mosaic), 2)
    ring = np.array([at(*offset) for offset in SAME_COLOUR])
    across = (at(0, -1) + at(0, 1)) / 2 - (at(-2, -1) + at(-2, 1) + at(2, -1) + at(2, 1)) / 4
    down = (at(-1, 0) + at(1, 0)) / 2 - (at(-1, -2) + at(1, -2) + at(-1, 2) + at(1, 2)) / 4
    lines = np.array([across, down, 0 * down])
    hot = at(0, 0) - ring.max(axis=0) - 2 * lines.max(axis=0)
    return np.maximum(hot, ring.min(axis=0) + 2 * lines.min(axis=0) - at(0, 0))


def mend(mosaic: Floats, threshold: float = 0.0625) -> Floats:
    at = neighbours(np.sqrt(mosaic), 2)
    median = np.median([at(*offset) for offset in SAME_COLOUR], axis=0) ** 2
    return np.where(excess(mosaic) > threshold, median, mosaic)
