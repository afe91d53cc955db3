"""Test frames for a stage that looks for edges between blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def nearly_edges(
    rng: np.random.Generator,
    shape: tuple[int, int],
    top: int,
    side: int,
    theta: float,
    octaves: int,
) -> NDArray[Any]:
    """Blocks that each differ from the one on their left by all but exactly the threshold `theta`.

    Each row of them starts within so many `octaves` of white.
    """
    rows, columns = (-(-length // side) for length in shape)
    starts = 2 ** -rng.uniform(0, octaves, (rows, 1)) * rng.uniform(0.5, 1, 3)
    sums = [np.ceil(side * side * top * starts)]
    for _ in range(columns - 1):
        left, way = sums[-1], rng.normal(size=(1024, rows, 3))
        way *= np.sqrt(theta * (left**2).sum(-1, keepdims=True) / (way**2).sum(-1, keepdims=True))
        here = np.clip(np.rint(left + way), 1, side * side * top)
        miss = np.abs(((here - left) ** 2 - theta * (here + left) ** 2 / 4).sum(-1))
        sums.append(here[miss.argmin(axis=0), np.arange(rows)])
    # Pixel i of a block gets floor((sum + i) / area), and these add up to the sum.
    blocks = np.stack(sums, axis=1).repeat(side, 0).repeat(side, 1)
    rank = np.tile(np.arange(side * side).reshape(side, side, 1), (rows, columns, 1))
    return ((blocks + rank) // (side * side))[: shape[0], : shape[1]]
