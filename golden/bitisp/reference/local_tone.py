"""Local tone mapping on a grid."""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.reference.arrays import Floats
from bitisp.reference.tone import LUMINANCE

ROWS, COLUMNS = 9, 15
STOPS_APART = 4 / 3


def node_count(bits: int) -> int:
    """Enough to span the codes of this depth, and never fewer than 16 bits need."""
    return ceil(max(bits, 16) / STOPS_APART) + 1


def blurred(grid: NDArray[Any]) -> NDArray[Any]:
    """By [1 2 1] down and across, with zeros outside."""
    padded = np.pad(grid, [(1, 1), (1, 1), (0, 0)])
    down = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]


def _tents(places: Floats, count: int) -> Floats:
    """Each place's share of each of `count` nodes."""
    return np.maximum(1 - np.abs(places.clip(0, count - 1)[..., None] - np.arange(count)), 0)


def local_tone(
    codes: Floats,
    out_scale: float,
    key: float = 0.18,
    compression: float = 0.75,
    detail: float = 1.25,
) -> Floats:
    """A still, under its own grid."""
    stops = np.log2(np.maximum(codes @ LUMINANCE, 1))
    y, x = (
        (np.arange(n) + 0.5) * cells / n
        for n, cells in zip(stops.shape, (ROWS, COLUMNS), strict=True)
    )
    nodes = node_count(ceil(stops.max()))
    shares = _tents(stops / STOPS_APART, nodes)
    cells = np.eye(ROWS)[y.astype(int)], np.eye(COLUMNS)[x.astype(int)]
    counts = np.einsum("yr,xc,yxk->rck", *cells, shares, optimize=True)
    near = np.pad(blurred(counts), [(0, 0), (0, 0), (1, 1)])
    below, here, above = near[..., :-2], near[..., 1:-1], near[..., 2:]
    offset = STOPS_APART * (above - below) / np.maximum(below + here + above, stops.size / 512)
    level = STOPS_APART * np.arange(nodes)
    u = key / (1 - key) * 2 ** (compression * (level + offset - stops.mean()))
    gains = np.log2(out_scale * u / (1 + u)) - detail * offset - level
    around = _tents(y - 0.5, ROWS), _tents(x - 0.5, COLUMNS)
    gain = (np.einsum("yr,xc,rck->yxk", *around, gains, optimize=True) * shares).sum(axis=-1)
    return np.minimum(codes * 2 ** gain[..., None], out_scale)
