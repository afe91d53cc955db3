"""Malvar-He-Cutler demosaicing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bitisp.reference.arrays import Floats

# The top-left quarter of each 5×5 filter, in eighths.
_GREEN = np.array([[0, 0, -1], [0, 0, 2], [-1, 2, 4]])
_ACROSS = np.array([[0, 0, 0.5], [0, -1, 0], [-1, 4, 5]])
_OPPOSITE = np.array([[0, 0, -1.5], [0, 2, 0], [-1.5, 0, 6]])


def site_map(shape: tuple[int, ...], pattern: str) -> NDArray[np.intp]:
    """For each pixel: 0 red, 1 green on a red row, 2 green on a blue row, 3 blue."""
    red_row, red_column = divmod(pattern.lower().index("r"), 2)
    y, x = np.indices(shape)
    return 2 * ((y - red_row) % 2) + (x - red_column) % 2


def malvar(mosaic: Floats, pattern: str, full_scale: float) -> Floats:
    own = mosaic.astype(np.float64)
    windows = sliding_window_view(np.pad(own, 2, mode="reflect"), (5, 5))
    green, across, down, opposite = (
        np.einsum("yxij,ij->yx", windows, np.pad(quarter, (0, 2), mode="reflect") / 8)
        for quarter in (_GREEN, _ACROSS, _ACROSS.T, _OPPOSITE)
    )
    site = site_map(mosaic.shape, pattern)
    r = np.choose(site, [own, across, down, opposite])
    g = np.choose(site, [green, own, own, green])
    b = np.choose(site, [opposite, down, across, own])
    return np.clip(np.stack([r, g, b], axis=-1), 0, full_scale)
