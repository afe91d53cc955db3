"""The array type of the references, and their borders."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def neighbours(plane: Floats, margin: int) -> Callable[[int, int], Floats]:
    """`at(dy, dx)`: for each pixel, the sample that far down and to the right, mirrored."""
    padded, (height, width) = np.pad(plane.astype(np.float64), margin, "reflect"), plane.shape
    return lambda dy, dx: padded[margin + dy :, margin + dx :][:height, :width]
