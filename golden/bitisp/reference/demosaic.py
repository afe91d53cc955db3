"""Demosaicing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bitisp.reference.arrays import Floats, neighbours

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


def directional(mosaic: Floats, pattern: str, full_scale: float) -> Floats:
    """With true logarithms, so that the stage's choice of direction may differ a little."""
    m, site = np.sqrt(mosaic / (full_scale + 1)), site_map(mosaic.shape, pattern)
    is_green = (site == 1) | (site == 2)

    def across(m: Floats, is_green: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        at = neighbours(m, 2)
        other_less_own = (at(0, -1) + at(0, 1) - m) / 2 - (at(0, -2) + at(0, 2)) / 4
        d = neighbours(np.where(is_green, -1, 1) * other_less_own, 1)
        change = neighbours(np.abs(d(0, -1) - d(0, 1)), 2)
        activity = 0.25 / (full_scale + 1) + np.sum([change(y, 0) for y in range(-2, 3)], axis=0)
        return (d(0, -1) + 2 * d(0, 0) + d(0, 1)) / 4, activity

    (dh, gh), (dv, gv) = across(m, is_green), (each.T for each in across(m.T, is_green.T))
    difference = (gv**2 * dh + gh**2 * dv) / (gh**2 + gv**2)
    green = m + np.where(is_green, 0, difference)

    def colour(own_site: int) -> Floats:
        at = neighbours(np.where(site == own_site, difference, 0), 1)
        steps = (-1, 0, 1)
        return green - sum(at(y, x) / 2 ** (abs(y) + abs(x)) for y in steps for x in steps)

    roots = np.maximum(np.stack([colour(0), green, colour(3)], axis=-1), 0)
    return np.minimum(roots**2 * (full_scale + 1), full_scale)
