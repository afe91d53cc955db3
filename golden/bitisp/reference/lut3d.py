"""3D table interpolation. A grid is indexed [b, g, r, channel], like a .cube file."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from bitisp.reference.arrays import Floats


def identity_grid(size: int) -> Floats:
    return np.moveaxis(np.indices((size,) * 3)[::-1], 0, -1) / (size - 1)


def _locate(rgb: Floats, size: int) -> tuple[NDArray[np.intp], Floats]:
    position = np.clip(rgb, 0, 1) * (size - 1)
    cell = np.minimum(position.astype(np.intp), size - 2)
    return cell, position - cell


def _at(grid: Floats, node: NDArray[np.intp]) -> Floats:
    return grid[node[..., 2], node[..., 1], node[..., 0]]


def trilinear(rgb: Floats, grid: Floats) -> Floats:
    cell, within = _locate(rgb, len(grid))
    out = np.zeros(rgb.shape)
    for corner in product((0, 1), repeat=3):
        weight = np.where(corner, within, 1 - within).prod(axis=-1, keepdims=True)
        out += weight * _at(grid, cell + corner)
    return out


def tetrahedral(rgb: Floats, grid: Floats) -> Floats:
    node, within = _locate(rgb, len(grid))
    out = _at(grid, node)
    for axis in np.moveaxis(np.argsort(-within, axis=-1), -1, 0):
        step = np.eye(3, dtype=np.intp)[axis]
        weight = (within * step).sum(axis=-1, keepdims=True)
        out = out + weight * (_at(grid, node + step) - _at(grid, node))
        node = node + step
    return out
