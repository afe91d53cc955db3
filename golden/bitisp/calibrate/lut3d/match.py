"""A 3D table that gives one camera the colours of another, and how well it does so."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bitisp.calibrate.lut3d.fit import least_volume, regression, smooth
from bitisp.errors import BitispError
from bitisp.reference.arrays import Floats
from bitisp.reference.lut3d import identity_grid, trilinear

Method = Literal["smooth", "least-volume", "regression"]
METHODS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "smooth": smooth,
    "least-volume": least_volume,
    "regression": regression,
}

Gains = dict[str, float | None]


@dataclass(frozen=True, eq=False)
class Match:
    """A table, and the patches before and after it. All colours run from 0 to 1."""

    grid: Floats
    source: Floats
    target: Floats
    corrected: Floats
    """Each patch through the table."""
    left_out: Floats
    """Each patch through a fit to all the others."""
    left_out_table: Floats
    """Each patch through a table of that fit, which is what hardware would give."""

    def gains(self, corrected: Floats) -> Gains:
        """The share of the mean difference that is removed; None where there was none."""
        before, after = np.abs(self.source - self.target), np.abs(corrected - self.target)
        parts = {"r": [0], "g": [1], "b": [2], "overall": [0, 1, 2]}
        return {
            name: float(1 - after[:, c].sum() / before[:, c].sum()) if before[:, c].any() else None
            for name, c in parts.items()
        }


def build_grid(source: Floats, target: Floats, size: int, method: Method) -> Floats:
    """The table [b, g, r, 3] that takes the (n, 3) source colours to the targets."""
    nodes = identity_grid(size)
    return _fitted(source, target, nodes.reshape(-1, 3), method).reshape(nodes.shape)


def match_cameras(source: Floats, target: Floats, size: int, method: Method) -> Match:
    """Build a table, and predict each patch from the others to see how far it can be trusted."""
    patches = range(len(source))
    for side, colours in (("source", source), ("target", target)):
        subsets = np.array([np.delete(colours, patch, axis=0) for patch in patches])
        if np.linalg.matrix_rank(subsets - subsets[:, :1], tol=1e-3).min() < 3:
            raise BitispError(
                f"the {side} patches do not vary in all of R, G and B; is it a colour chart?"
            )
    grid = build_grid(source, target, size, method)
    left_out = np.stack([_left_out(source, target, p, size, method) for p in patches], axis=1)
    return Match(grid, source, target, trilinear(source, grid), *left_out)


def _fitted(source: Floats, target: Floats, points: Floats, method: Method) -> Floats:
    return np.clip(METHODS[method](source, target, points), 0, 1)


def _left_out(source: Floats, target: Floats, patch: int, size: int, method: Method) -> Floats:
    """One patch by a fit to the others, and by its table, of which only one cell matters."""
    others = np.arange(len(source)) != patch
    grid = identity_grid(size)
    cell = (np.abs(grid - source[patch]) < 1 / (size - 1)).all(axis=-1)
    fitted = _fitted(source[others], target[others], np.vstack([source[patch], grid[cell]]), method)
    grid[cell] = fitted[1:]
    return np.array([fitted[0], trilinear(source[patch], grid)])
