"""Level stretch."""

import math
from fractions import Fraction

import numpy as np

from bitisp.reference.arrays import Floats


def control_points(frame: Floats, low: float = 0.001, high: float = 0.999) -> tuple[int, int]:
    """α and β: the smallest codes with those shares of all samples at or below them."""
    ordered = np.sort(frame, axis=None)
    ranks = (math.ceil(Fraction(str(share)) * ordered.size) for share in (low, high))
    alpha, beta = (int(ordered[rank - 1]) if rank else 0 for rank in ranks)
    return alpha, beta


def stretch(frame: Floats, alpha: int, beta: int, full_scale: int) -> Floats:
    codes = frame.astype(np.float64)
    if alpha == beta:
        return codes
    return np.clip((codes - alpha) * full_scale / (beta - alpha), 0, full_scale)
