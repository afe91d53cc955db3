"""From one set of RGB primaries to another. A set is x and y of red, green, blue and white."""

from collections.abc import Sequence

import numpy as np

from bitisp.io.source import Samples

REC_709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
_XYZ = (1, 0, 0, 1, 0, 0)
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def to_xyz(xy: Sequence[float]) -> Samples:
    x, y = np.reshape(xy, (4, 2)).T
    corners = np.array([x, y, 1 - x - y])
    return corners[:, :3] * np.linalg.solve(corners[:, :3], corners[:, 3] / y[3])


def to_rec_709(xy: Sequence[float]) -> Samples:
    """White stays white, by Bradford's adaptation; but XYZ itself has no white to keep."""
    source, target = to_xyz(xy), to_xyz(REC_709)
    if not np.allclose(xy[:6], _XYZ):
        gains = (_BRADFORD @ target.sum(axis=1)) / (_BRADFORD @ source.sum(axis=1))
        source = np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD @ source)
    return np.linalg.solve(target, source)
