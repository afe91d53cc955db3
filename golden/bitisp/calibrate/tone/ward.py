"""Histogram adjustment: equalising log luminance without exaggerating any contrast."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from pydantic import Field

from bitisp.calibrate.tone.curve import (
    Adaptation,
    Curve,
    DisplayContrast,
    DisplayMax,
    Operator,
    Scene,
)
from bitisp.reference.arrays import Floats

BINS = 100
TOLERANCE = 0.025


class _Adjustment(Operator):
    field_of_view: float = Field(60, ge=1, le=360)
    display_contrast: DisplayContrast = 100

    def _foveal_logs(self, scene: Scene) -> Floats:
        """The log luminance of each block of about one degree."""
        means = scene.luminance
        side = max(1, round(means.shape[1] / self.field_of_view))
        for axis, length in enumerate(means.shape):
            starts = np.arange(0, length, side)
            sizes = np.expand_dims(np.diff(starts, append=length), 1 - axis)
            means = np.add.reduceat(means, starts, axis) / sizes
        return scene.log(means.ravel())

    def _curve(self, scene: Scene, edges: Floats, levels: Floats) -> Curve:
        """`levels` place each log luminance of `edges` in the display's log range, from 0 to 1."""
        contrast = self.display_contrast
        return lambda x: (contrast ** np.interp(scene.log(x), edges, levels) - 1) / (contrast - 1)


class Ward(_Adjustment):
    """Ward, Rushmeier and Piatko 1997."""

    name = "ward"
    human: bool = False
    adaptation: Adaptation = 10
    display_max: DisplayMax = 100

    def fit(self, scene: Scene) -> Curve:
        counts, edges = np.histogram(self._foveal_logs(scene), BINS)
        centres = np.exp(_middles(edges))
        linear = (edges[1] - edges[0]) / np.log(self.display_contrast)
        levels = _adjust(counts, lambda at: linear * self._visibility(scene, centres, at))
        if levels is not None:
            return self._curve(scene, edges, levels)
        # The display can show the scene as it is: put the log-average in its middle.
        gain = self._visibility(scene, np.array(scene.log_average), np.array(0.5))
        white = scene.log_average * np.sqrt(self.display_contrast) / gain
        corner = scene.nearest_node(float(white))
        return lambda x: np.minimum(x / corner, 1)

    def _visibility(self, scene: Scene, x: Floats, levels: Floats) -> Floats:
        """The factor that keeps a contrast as visible on the display as it was in the scene."""
        if not self.human:
            return np.ones_like(x)
        world = x * self.adaptation / scene.log_average
        display = self.display_max * self.display_contrast ** (levels - 1)
        return threshold(display) / threshold(world) * world / display


class PardoSapiro(_Adjustment):
    """After Pardo and Sapiro 2003: Ward's adjustment in each of some equally filled segments."""

    name = "pardo-sapiro"
    segments: int = Field(3, ge=1, le=16)

    def fit(self, scene: Scene) -> Curve:
        logs = self._foveal_logs(scene)
        bounds = np.unique(np.quantile(logs, np.linspace(0, 1, self.segments + 1)))
        if np.ptp(bounds) < 1e-6:  # a fine pattern, whose blocks are all alike
            bounds = np.log([scene.darkest, scene.brightest])
        parts = len(bounds) - 1
        edges, levels = zip(
            *(self._segment(logs, low, high, parts) for low, high in pairwise(bounds)), strict=True
        )
        stacked = (np.array(levels) + np.arange(parts)[:, None]) / parts
        return self._curve(scene, np.ravel(edges), stacked.ravel())

    def _segment(self, logs: Floats, low: float, high: float, parts: int) -> tuple[Floats, Floats]:
        edges = np.linspace(low, high, BINS + 1)
        linear = (high - low) / BINS / (np.log(self.display_contrast) / parts)
        levels = _adjust(np.histogram(logs, edges)[0], lambda at: np.full_like(at, linear))
        # A segment too narrow for its part of the display is stretched evenly, to meet the next.
        return edges, np.linspace(0, 1, BINS + 1) if levels is None else levels


def _adjust(counts: Floats, ceiling: Callable[[Floats], Floats]) -> Floats | None:
    """The cumulative share at each bin edge, once no bin holds much more than its ceiling.

    `ceiling` gives each bin's largest share from its present place on the display. The result is
    None if trimming eats the histogram, which means that the scene needs no compression.
    """
    least, settled = TOLERANCE * counts.sum(), False
    while (total := counts.sum()) > least:
        levels = np.append(0, np.cumsum(counts)) / total
        if settled:
            return levels
        counts = np.minimum(counts, total * ceiling(_middles(levels)))
        settled = total - counts.sum() <= TOLERANCE * total
    return None


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def threshold(adaptation: Floats) -> Floats:
    """Ferwerda's just noticeable step for an eye adapted to this luminance, both in cd/m²."""
    level = np.log10(adaptation)
    rods = np.maximum(0.405 * level + 1.6, 0) ** 2.18 - 2.86
    cones = np.maximum(0.249 * level + 0.65, 0) ** 2.7 - 0.72
    regimes = [level < -1.44, level < -0.0184, level < 1.9]
    return 10 ** np.select(regimes, [rods, level - 0.395, cones], level - 1.255)
