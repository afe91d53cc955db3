"""Noise reduction."""

from itertools import product

import numpy as np

from bitisp.reference.arrays import Floats, neighbours
from bitisp.video import SAME_COLOUR

_PATCH = list(product((-1, 0, 1), repeat=2))


def denoise(mosaic: Floats, shot: float, read: float) -> Floats:
    """`mosaic` runs from 0 to 1."""
    at = neighbours(mosaic, 3)
    mean = sum(at(2 * y, 2 * x) / 2 ** (2 + abs(y) + abs(x)) for y, x in _PATCH)
    sigma = np.sqrt(shot * mean + read**2)
    total, weights = at(0, 0), np.ones(mosaic.shape)
    for dy, dx in SAME_COLOUR:
        apart = np.mean([np.abs(at(y, x) - at(y + dy, x + dx)) for y, x in _PATCH], axis=0)
        weight = np.clip(2.125 - apart / sigma, 0, 1)
        total, weights = total + weight * at(dy, dx), weights + weight
    return total / weights
