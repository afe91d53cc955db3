"""White balance."""

import numpy as np

from bitisp.reference.arrays import Floats


def edge_means(frame: Floats, block: int = 16, theta: float = 0.01) -> Floats:
    """Mean R, G, B over the blocks on an edge; over all if none is; zeros with no whole block."""
    rows, columns = frame.shape[0] // block, frame.shape[1] // block
    if not rows * columns:
        return np.zeros(3)
    whole = frame[: rows * block, : columns * block]
    means = whole.reshape(rows, block, columns, block, 3).mean(axis=(1, 3))
    here, left = means[:, 1:], means[:, :-1]
    distance = ((here - left) ** 2).sum(axis=-1)
    size = (((here + left) / 2) ** 2).sum(axis=-1)
    edge = np.divide(distance, size, out=np.zeros_like(size), where=size > 0) >= theta
    flagged = np.pad(edge, ((0, 0), (1, 0))) | np.pad(edge, ((0, 0), (0, 1)))
    return means[flagged].mean(axis=0) if flagged.any() else means.mean(axis=(0, 1))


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
