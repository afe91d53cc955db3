"""White balance."""

import numpy as np

from bitisp.reference.arrays import Floats


def block_means(frame: Floats, block: int = 16) -> Floats:
    """(rows, columns, 3), of the whole blocks."""
    rows, columns = frame.shape[0] // block, frame.shape[1] // block
    whole = frame[: rows * block, : columns * block]
    return whole.reshape(rows, block, columns, block, 3).mean(axis=(1, 3))


def telling_means(frame: Floats, block: int = 16, dark: float = 2**-9) -> Floats:
    """(n, 3): of the blocks that are not dark and have no clipped sample. Full scale is 1."""
    means, clipped = (
        block_means(frame, block),
        block_means(np.where(frame >= 31 / 32, 1.0, 0.0), block),
    )
    return means[((means >= dark) & (clipped == 0)).all(axis=-1)]


def power_mean(means: Floats, order: float = 4) -> Floats:
    return (means**order).mean(axis=0) ** (1 / order)


def weighted_mean(means: Floats, weights: Floats, order: float = 1) -> Floats:
    """With weights by chromaticity, in eighths of a stop from −1."""
    cells = np.floor(8 * (np.log2(means[:, 1:2] / means[:, [0, 2]]) + 1)).clip(0, len(weights) - 1)
    each = weights[tuple(cells.astype(int).T)]
    return np.average(means**order, axis=0, weights=each) ** (1 / order)


def edge_means(frame: Floats, block: int = 16, theta: float = 0.01, order: float = 1) -> Floats:
    """Mean R, G, B over the blocks on an edge; over all if none is; zeros with no whole block.

    All of it is done on the blocks' means to the power `order`.
    """
    if min(frame.shape[:2]) < block:
        return np.zeros(3)
    means = block_means(frame, block) ** order
    here, left = means[:, 1:], means[:, :-1]
    distance = ((here - left) ** 2).sum(axis=-1)
    size = (((here + left) / 2) ** 2).sum(axis=-1)
    edge = np.divide(distance, size, out=np.zeros_like(size), where=size > 0) >= theta * order**2
    flagged = np.pad(edge, ((0, 0), (1, 0))) | np.pad(edge, ((0, 0), (0, 1)))
    mean = means[flagged].mean(axis=0) if flagged.any() else means.mean(axis=(0, 1))
    return mean ** (1 / order)


def gains(
    means: Floats,
    slope: float | None = None,
    intercept: float = 0.0,
    segment: tuple[float, float] = (-3.0, 3.0),
) -> Floats:
    """The red and blue gains for positive channel means."""
    x, y = np.log2(means[1] / means[[0, 2]])
    if slope is not None:
        x = np.clip((x + slope * (y - intercept)) / (1 + slope**2), *segment)
        y = slope * x + intercept
    return 2 ** np.clip([x, y], -3, 3)
