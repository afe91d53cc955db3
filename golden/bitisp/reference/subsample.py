"""Chroma at half the rate, sited on the even pixels as in BT.601 and BT.709."""

import numpy as np
from numpy.typing import ArrayLike

from bitisp.reference.arrays import Floats


def subsample(ycbcr: ArrayLike) -> Floats:
    """(height, width, 2): luma, and then Cb and Cr by turns."""
    pixels = np.asarray(ycbcr, float)
    beside = np.pad(pixels[..., 1:], ((0, 0), (1, 1), (0, 0)), "reflect")
    smooth = (beside[:, :-2] + 2 * beside[:, 1:-1] + beside[:, 2:]) / 4
    return np.dstack(
        [pixels[..., 0], smooth[:, ::2].reshape(len(pixels), -1)[:, : pixels.shape[1]]]
    )
