"""The unsharp mask."""

from itertools import product

import numpy as np

from bitisp.reference.arrays import Floats, neighbours


def sharpen(rgb: Floats, amount: float, threshold: float, overshoot: float) -> Floats:
    """`rgb` runs from 0 to 1."""
    luma = rgb @ np.array([2, 5, 1]) / 8
    at, places = neighbours(luma, 1), list(product((-1, 0, 1), repeat=2))
    detail = luma - sum(at(y, x) / 2 ** (2 + abs(y) + abs(x)) for y, x in places)
    wanted = luma + amount * np.sign(detail) * np.maximum(np.abs(detail) - threshold, 0)
    around = np.array([at(*place) for place in places])
    limited = np.clip(wanted, around.min(axis=0) - overshoot, around.max(axis=0) + overshoot)
    return np.clip(rgb + (limited - luma)[..., None], 0, 1)
