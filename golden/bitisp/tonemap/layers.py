"""Operators that split a picture into light and detail: Durand's, and Tumblin's layered one."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from bitisp.errors import require
from bitisp.reference.arrays import Floats
from bitisp.tonemap.base import Advance, Operator, Picture, log_average

FINE = 4  # grid steps to a σ
MOST_CELLS = 2e7  # beyond which the grid is coarser


def bilateral(values: Floats, sigma: float, range_sigma: float) -> Floats:
    """On a grid of position and value, with mirrored borders."""
    ndimage = require("scipy.ndimage", extra="colour")
    cells_a_pixel = np.ptp(values) * FINE / range_sigma
    affordable = np.ceil(np.sqrt(values.size * cells_a_pixel / MOST_CELLS))
    side = int(max(1, sigma / FINE, min(sigma, affordable)))
    margin = side * int(np.ceil(4 * sigma / side))
    padded = np.pad(values, margin, "reflect")
    levels = (padded - padded.min()) * (FINE / range_sigma)
    low, upper = np.divmod(levels, 1)
    y, x = (np.arange(n) // side for n in padded.shape)
    shape = y[-1] + 1, x[-1] + 1, int(low.max()) + 2
    bins = ((y[:, None] * shape[1] + x) * shape[2] + low.astype(int)).ravel()
    # Gathering and reading back each blur a little, which the Gaussian then need not.
    across = np.sqrt((sigma / side) ** 2 - (1 - side**-2) / 4)
    sigmas = across, across, np.sqrt(FINE**2 - 1 / 3)
    cells = (np.indices(values.shape) + margin - (side - 1) / 2) / side
    places = [*cells, levels[margin:-margin, margin:-margin]]

    def spread(weights: Floats) -> Floats:
        grid = np.bincount(bins, (weights * (1 - upper)).ravel(), int(np.prod(shape)))
        grid += np.bincount(bins + 1, (weights * upper).ravel(), grid.size)
        grid = ndimage.gaussian_filter(grid.reshape(shape), sigmas, mode="constant", truncate=6)
        return ndimage.map_coordinates(grid, places, order=1, mode="nearest")

    return spread(padded) / spread(np.ones(padded.shape))


class _Bilateral(Operator):
    radius: float = Field(0.02, ge=0.005, le=0.2)
    range: float = Field(0.4, ge=0.1, le=4)

    def _logs_and_base(self, picture: Picture) -> tuple[Floats, Floats]:
        logs = np.log10(picture.luminance)
        return logs, bilateral(logs, self.radius * picture.longer_side, self.range)


class Durand(_Bilateral):
    """Durand and Dorsey 2002."""

    name = "durand"
    contrast: float = Field(50, ge=1, le=1e9)

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        logs, base = self._logs_and_base(picture)
        low, high = np.percentile(base, [1, 99])
        kept = min(1, np.log10(self.contrast) / max(high - low, 1e-9))
        return picture.with_luminance(10 ** (kept * (base - high) + logs - base))


def sigmoid(x: Floats, limit: float, slope: float) -> Floats:
    """From 1/limit² to 1. At x = 1 it is 1/limit, and has this slope between logarithms."""
    power = np.exp(
        np.minimum(np.log(np.maximum(x, 1e-30)) * slope * (limit + 1) / (limit - 1), 200)
    )
    return (power + 1 / limit) / (power + limit)


def layered(pairs: Sequence[tuple[Floats, Floats]], limit: float = 3, slope: float = 0.5) -> Floats:
    """A renderer's reflectances and their illuminations: diffuse, specular and transparent."""
    average = log_average(np.maximum(np.sum([light for _, light in pairs], axis=0), 1e-30))
    return np.sum([r * sigmoid(light / average, limit, slope) for r, light in pairs], axis=0)


class Layered(_Bilateral):
    """Tumblin, Hodgins and Guenter 1999, with Durand's base as a photograph's illumination."""

    name = "layered"
    limit: float = Field(3, ge=1.1, le=1000)
    slope: float = Field(0.5, ge=0.01, le=4)

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        light = 10 ** self._logs_and_base(picture)[1][..., None]
        return layered([(picture.rgb / (2 * light), light)], self.limit, self.slope)


class Foveal(Operator):
    """The same paper's curve for an eye that rests on one point."""

    name = "foveal"
    x: float = Field(0.5, ge=0, le=1)
    y: float = Field(0.5, ge=0, le=1)
    limit: float = Field(10, ge=1.1, le=1000)
    slope: float = Field(1, ge=0.01, le=4)

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        height, width = picture.luminance.shape
        y, x = np.ogrid[:height, :width]
        away = np.hypot(y - round(self.y * (height - 1)), x - round(self.x * (width - 1)))
        adapted = log_average(picture.luminance[away <= width / 60])
        return picture.with_luminance(sigmoid(picture.luminance / adapted, self.limit, self.slope))
