"""A picture as a list of colours, and the colour spaces that the estimators look at it in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import BitispError
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode
from bitisp.reference.saturation import RGB_TO_XYZ, lab_f

Colours = NDArray[np.floating[Any]]
"""Three coordinates on the last axis."""

WHITE = RGB_TO_XYZ.sum(axis=1)

DARKEST = 0.002
"""Linear; sRGB code 7 of 255. Below it, one code changes the chromaticity altogether."""


def strips(colours: Colours, size: int = 1 << 14) -> Iterator[Floats]:
    """The colours in double precision, a few at a time.

    The default size stays in the cache, and is too small for BLAS to start threads, which would
    double the processor time of these thin products.
    """
    flat = colours.reshape(-1, 3)
    for start in range(0, len(flat), size):
        yield flat[start : start + size].astype(np.float64, order="F")


def usable_xyz(rgb: Colours, *, linear: bool = False) -> Colours:
    """XYZ of the pixels of an sRGB picture, 0 to 1, that are neither clipped nor black."""
    kept = []
    for strip in strips(rgb):
        light = strip if linear else srgb_decode(strip)
        peak = light.max(axis=1)
        kept.append((light[(peak >= DARKEST) & (peak < 1 - 1e-6)] @ RGB_TO_XYZ.T).astype("f4"))
    xyz = np.concatenate(kept)
    if not len(xyz):
        raise BitispError("the picture has no usable pixels: every one is black or clipped")
    return xyz


def xyz_to_xy(xyz: Colours) -> Floats:
    return xyz[..., :2] / (xyz @ np.ones(3))[..., None]


def xyz_to_uv(xyz: Colours) -> Floats:
    """CIE 1976 u′, v′."""
    return xyz[..., :2] * (4, 9) / (xyz @ (1.0, 15.0, 3.0))[..., None]


def xyz_to_lab(xyz: Colours) -> Floats:
    """CIELAB, with the white of sRGB."""
    x, y, z = np.moveaxis(lab_f(xyz / WHITE), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)
