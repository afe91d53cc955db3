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
    root_bits: int = 0,
) -> NDArray[Any]:
    """Blocks that each differ from the one on their left by all but exactly the threshold `theta`.

    Each row of them starts within so many `octaves` of white. With `root_bits`, it is the roots
    of the blocks' means that differ so, in words of that many bits.
    """
    rows, columns = (-(-length // side) for length in shape)
    starts = 2 ** -rng.uniform(0, octaves, (rows, 1)) * rng.uniform(0.5, 1, 3)
    most = (1 << root_bits) - 1 if root_bits else side * side * top
    sums = [np.ceil(most * starts)]
    for _ in range(columns - 1):
        left, way = sums[-1], rng.normal(size=(1024, rows, 3))
        way *= np.sqrt(theta * (left**2).sum(-1, keepdims=True) / (way**2).sum(-1, keepdims=True))
        here = np.clip(np.rint(left + way), 1, most)
        miss = np.abs(((here - left) ** 2 - theta * (here + left) ** 2 / 4).sum(-1))
        sums.append(here[miss.argmin(axis=0), np.arange(rows)])
    if root_bits:
        area = side * side
        sums = [
            np.minimum(np.rint(area * (top + 1) * (r / (most + 1)) ** 2), area * top) for r in sums
        ]
    # Pixel i of a block gets floor((sum + i) / area), and these add up to the sum.
    blocks = np.stack(sums, axis=1).repeat(side, 0).repeat(side, 1)
    rank = np.tile(np.arange(side * side).reshape(side, side, 1), (rows, columns, 1))
    return ((blocks + rank) // (side * side))[: shape[0], : shape[1]]
