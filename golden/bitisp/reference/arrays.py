"""The array type of the references."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
