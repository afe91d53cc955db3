"""Transfer curves, from 0..1 to 0..1."""

import numpy as np

from bitisp.reference.arrays import Floats


def knee_gamma(x: Floats, gamma: float = 0.45, knee: float = 10 / 256) -> Floats:
    """x**gamma, with a straight line from the origin to the knee."""
    toe = knee**gamma / knee if knee else 0.0
    return np.where(x >= knee, x**gamma, x * toe)


def srgb_encode(x: Floats) -> Floats:
    return np.where(x <= 0.0031308, 12.92 * x, 1.055 * np.abs(x) ** (1 / 2.4) - 0.055)


def srgb_decode(y: Floats) -> Floats:
    return np.where(y <= 0.04045, y / 12.92, (np.abs(y + 0.055) / 1.055) ** 2.4)


def bt709_encode(x: Floats) -> Floats:
    return np.where(x < 0.018, 4.5 * x, 1.099 * np.abs(x) ** 0.45 - 0.099)
