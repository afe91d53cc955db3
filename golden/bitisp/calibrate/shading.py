"""The gains that make a capture of a flat field flat."""

import numpy as np

from bitisp.errors import BitispError
from bitisp.reference.arrays import Floats
from bitisp.reference.shading import node_weights
from bitisp.stages.shading import COLUMNS, GAIN, ROWS
from bitisp.video import Pattern, site_slices

BLOCKS = 4 * (ROWS - 1), 4 * (COLUMNS - 1)
"""A field is judged by the means of this many blocks, down and across."""
CLIPPED, DARK = 0.98, 0.01
NO_FIELD = 0.25
"""With blocks this far off after the fit, the capture is of a scene."""


def _pooled(values: Floats, axis: int, count: int) -> Floats:
    starts = np.linspace(0, values.shape[axis], count + 1).astype(int)
    return np.add.reduceat(values, starts[:-1], axis) / np.expand_dims(np.diff(starts), 1 - axis)


def block_means(field: Floats, pattern: Pattern) -> Floats:
    """(4, *BLOCKS), for R, Gr, Gb and B."""
    planes = (field[here] for here in site_slices(pattern))
    return np.array([_pooled(_pooled(plane, 0, BLOCKS[0]), 1, BLOCKS[1]) for plane in planes])


def unevenness(means: Floats) -> float:
    """The greatest share by which a block differs from its colour's median."""
    return float(np.abs(means / np.median(means, axis=(1, 2), keepdims=True) - 1).max())


def fit_gains(field: Floats, pattern: Pattern, strength: float = 1) -> Floats:
    """(4, ROWS, COLUMNS), none below 1. `field` runs from 0 to 1, and keeps its middle's colour.

    A `strength` below 1 leaves some of the darkening, and none of the tint.
    """
    if any(side < 2 * count for side, count in zip(field.shape, BLOCKS, strict=True)):
        raise BitispError(f"a flat field needs at least {2 * BLOCKS[1]}x{2 * BLOCKS[0]} pixels")
    means = block_means(field, pattern)
    if means.max() > CLIPPED or (field >= 1).mean() > 0.001:
        raise BitispError("the field is clipped; expose it less")
    if means.min() < DARK:
        raise BitispError("part of the field is too dark to measure; check black_level.level")
    down, across = map(node_weights, field.shape, (ROWS, COLUMNS))
    gains, flattened = np.empty((4, ROWS, COLUMNS)), np.empty_like(means)
    for site, (rows, columns) in enumerate(site_slices(pattern)):
        shares = np.kron(_pooled(down[rows], 0, BLOCKS[0]), _pooled(across[columns], 0, BLOCKS[1]))
        terms = shares * means[site].reshape(-1, 1)
        nodes = np.linalg.solve(terms.T @ terms, terms.sum(axis=0))
        gains[site], flattened[site] = nodes.reshape(ROWS, COLUMNS), (terms @ nodes).reshape(BLOCKS)
    if gains.min() <= 0 or unevenness(flattened) > NO_FIELD:
        raise BitispError("it is no flat field; capture an evenly lit white wall or a diffuser")
    gains /= gains[:, ROWS // 2, COLUMNS // 2, None, None]
    gains /= gains[1:3].mean(axis=0) ** (1 - strength)
    gains /= gains.min()  # or clipped white would be tinted
    if gains.max() > (most := GAIN.max_raw * GAIN.step):
        raise BitispError(
            f"the corners need a gain of {gains.max():.1f}, of at most {most:.0f}; lower --strength"
        )
    return gains
