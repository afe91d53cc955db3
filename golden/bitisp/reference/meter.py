"""Exposure and focus statistics."""

import numpy as np

from bitisp.reference.arrays import Floats


def zone_means(mosaic: Floats, zones: int = 5, group: int = 4) -> Floats:
    """(zones, zones), with 0 for an empty one."""
    down, across = (
        np.eye(zones)[(2 * (np.arange(n) // group * group) + 1) * zones // (2 * n)]
        for n in mosaic.shape
    )
    counts = np.outer(down.sum(axis=0), across.sum(axis=0))
    return down.T @ mosaic @ across / np.maximum(counts, 1)


def focus(mosaic: Floats) -> float:
    """Brenner's measure, for each pixel of the frame."""
    return float(((mosaic[:, 2:].astype(np.float64) - mosaic[:, :-2]) ** 2).sum() / mosaic.size)
