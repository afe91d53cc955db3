"""Chroma gain in CIELAB."""

import numpy as np
from numpy.typing import ArrayLike

from bitisp.reference.arrays import Floats

RGB_TO_XYZ = np.array(
    [
        [0.412453, 0.357580, 0.180423],
        [0.212671, 0.715160, 0.072169],
        [0.019334, 0.119193, 0.950227],
    ]
)
RGB_TO_RELATIVE_XYZ = RGB_TO_XYZ / RGB_TO_XYZ.sum(axis=1, keepdims=True)
"""To X/Xn, Y/Yn, Z/Zn, where the white is that of R = G = B = 1."""

_KNEE = 0.008856


def lab_f(t: Floats) -> Floats:
    return np.where(t > _KNEE, np.cbrt(t), 7.787 * t + 16 / 116)


def lab_f_inverse(f: Floats) -> Floats:
    return np.where(f**3 > _KNEE, f**3, (f - 16 / 116) / 7.787)


def to_lab(rgb: Floats) -> Floats:
    """Linear RGB in 0..1 to L*, a*, b*."""
    fx, fy, fz = np.moveaxis(lab_f(rgb @ RGB_TO_RELATIVE_XYZ.T), -1, 0)
    return np.stack([116 * fy - 16, 500 * (fx - fy), 200 * (fy - fz)], axis=-1)


def from_lab(lab: Floats) -> Floats:
    lightness, a, b = np.moveaxis(lab, -1, 0)
    fy = (lightness + 16) / 116
    f = np.stack([fy + a / 500, fy, fy - b / 200], axis=-1)
    return lab_f_inverse(f) @ np.linalg.inv(RGB_TO_RELATIVE_XYZ).T


def saturate(rgb: Floats, gain: ArrayLike) -> Floats:
    """Scale a* and b*, by one gain or one each. Linear RGB in 0..1, in and out."""
    return np.clip(from_lab(to_lab(rgb) * [1, *np.broadcast_to(gain, 2)]), 0, 1)
