"""The curves that share out the display's codes by the picture's histogram."""

from itertools import pairwise

import numpy as np
from pydantic import Field

from bitisp.calibrate.tone.curve import Curve, Operator, Scene
from bitisp.reference.arrays import Floats

SPLITS = 8  # 256 intervals, one for each level of a display
CANDIDATES = np.linspace(0, 1, 1025)[1:-1]


class Equalise(Operator):
    """Histogram equalisation."""

    name = "equalise"
    encoded = True

    def fit(self, scene: Scene) -> Curve:
        return scene.share_up_to


class QiuDuan(Operator):
    """Qiu and Duan: from even steps at a weight of 0 to equalisation at a large one."""

    name = "qiu-duan"
    encoded = True
    weight: float = Field(1, ge=0, le=1000)
    logarithmic: bool = True

    def fit(self, scene: Scene) -> Curve:
        axis = scene.log if self.logarithmic else np.asarray
        values = axis(scene.ranked)
        cuts = values[[0, -1]]
        for _ in range(SPLITS):
            halves = [self._cut(values, low, high) for low, high in pairwise(cuts)]
            cuts = np.sort(np.append(cuts, halves))
        return lambda x: np.interp(axis(x), cuts, np.linspace(0, 1, len(cuts)))

    def _cut(self, values: Floats, low: float, high: float) -> float:
        """The cut of one interval that is nearest both its middle and its median."""
        cuts = low + CANDIDATES * (high - low)
        first, last = np.searchsorted(values, low), np.searchsorted(values, high, side="right")
        below = (np.searchsorted(values, cuts) - first) / max(int(last - first), 1)
        return cuts[((CANDIDATES - 0.5) ** 2 + self.weight * (below - 0.5) ** 2).argmin()]
