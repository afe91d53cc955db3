"""Operators that model the eye: Ward's limits of vision, and Reinhard and Devlin's receptors."""

import numpy as np
from pydantic import Field

from bitisp.calibrate.tone import ward
from bitisp.calibrate.tone.curve import Adaptation, Scene
from bitisp.errors import require
from bitisp.io.codes import MIDDLE_GREY
from bitisp.reference.arrays import Floats
from bitisp.reference.saturation import RGB_TO_XYZ
from bitisp.reference.tone import LUMINANCE
from bitisp.tonemap.base import Advance, Operator, Picture, block_means, enlarged, log_average

VEILED = 0.087  # the share of the light that the eye scatters
RODS_ONLY, CONES_ONLY = 0.0056, 5.6  # cd/m²


def veil(cells: Floats, degrees: float) -> Floats:
    """What each cell gets from all the others, which lie so many degrees apart."""
    signal = require("scipy.signal", extra="colour")
    y, x = (np.arange(1 - n, n) for n in cells.shape[:2])
    angle = np.radians(degrees * np.hypot(y[:, None], x))
    weights = np.divide(
        np.cos(np.minimum(angle, np.pi / 2)), angle**2, np.zeros(angle.shape), where=angle > 0
    )
    if weights.max() < 1e-9:
        return VEILED * cells
    total = signal.fftconvolve(np.ones(cells.shape[:2]), weights, "same")
    scattered = signal.fftconvolve(cells, weights[..., None], "same", axes=(0, 1))
    return VEILED * np.maximum(scattered, 0) / total[..., None]


def as_rods_see(rgb: Floats, adapted: Floats) -> Floats:
    x, y, z = np.moveaxis(rgb @ RGB_TO_XYZ.T, -1, 0)
    white = RGB_TO_XYZ.sum(axis=1)

    def rods(x: Floats, y: Floats, z: Floats) -> Floats:
        return y * (1.33 * (1 + (y + z) / np.maximum(x, 1e-30)) - 1.68)

    grey = (rods(x, y, z) / rods(*white))[..., None]
    cones = np.clip((adapted - RODS_ONLY) / (CONES_ONLY - RODS_ONLY), 0, 1)[..., None]
    return grey + cones * (rgb - grey)


def acuity(adapted: Floats) -> Floats:
    """Cycles a degree."""
    return np.maximum(17.25 * np.arctan(1.4 * np.log10(adapted) + 0.35) + 25.72, 0.5)


def resolved(rgb: Floats, adapted: Floats, pixels_a_degree: float) -> Floats:
    """Each pixel from the level of a pyramid that holds just what the eye resolves there."""
    level = np.maximum(np.log2(pixels_a_degree / (2 * acuity(adapted))), 0)[..., None]
    out = rgb * np.maximum(1 - level, 0)
    for n in range(1, int(np.ceil(level.max())) + 1):
        coarse = enlarged(block_means(rgb, 2**n), rgb.shape, 2**n, (2**n - 1) / 2)
        out += coarse * np.maximum(1 - np.abs(level - n), 0)
    return out


class Ward(Operator):
    """Ward, Rushmeier and Piatko 1997, with the limits of vision before the curve."""

    name = "ward"
    adaptation: Adaptation = 10
    field_of_view: float = Field(60, ge=1, le=360)
    glare: bool = True
    colour: bool = True
    acuity: bool = True
    human: bool = False

    def as_seen(self, picture: Picture) -> Floats:
        """In cd/m²."""
        scale, shape = self.adaptation / log_average(picture.luminance), picture.rgb.shape
        pixels_a_degree = shape[1] / self.field_of_view
        side = max(1, round(pixels_a_degree))
        rgb, grid = scale * picture.rgb, (shape, side, (side - 1) / 2)
        cells = block_means(rgb, side)
        if self.glare:
            scattered = veil(cells, side / pixels_a_degree)
            rgb = (1 - VEILED) * rgb + enlarged(scattered, *grid)
            cells = (1 - VEILED) * cells + scattered
        adapted = enlarged(np.maximum(cells @ LUMINANCE, scale / 2), *grid)
        rgb = as_rods_see(rgb, adapted) if self.colour else rgb
        return resolved(rgb, adapted, pixels_a_degree) if self.acuity else rgb

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        seen = Picture(self.as_seen(picture) * log_average(picture.luminance) / self.adaptation)
        share = seen.luminance / seen.luminance.max()
        if share.min() > 1 - 1e-6:
            return seen.with_luminance(MIDDLE_GREY * share)
        curve = ward.Ward(
            human=self.human, adaptation=self.adaptation, field_of_view=self.field_of_view
        )
        return seen.with_luminance(curve.fit(Scene(share, 32))(share))


class ReinhardDevlin(Operator):
    """Reinhard and Devlin 2005, with any chromatic adaptation."""

    name = "reinhard-devlin"
    brightness: float = Field(0, ge=-8, le=8)
    light_adaptation: float = Field(0.75, ge=0, le=1)
    chromatic_adaptation: float = Field(0.5, ge=0, le=1)

    def response(self, rgb: Floats, luminance: Floats, floor: float) -> Floats:
        """For a picture from 0 to 1, whose logarithms start at `floor`. It is stretched."""
        logs, a, c = (
            np.log(np.maximum(luminance, floor)),
            self.light_adaptation,
            self.chromatic_adaptation,
        )
        contrast = 0.3 + 0.7 * max(0, (logs.max() - logs.mean()) / max(np.ptp(logs), 1e-9)) ** 1.4
        local = c * rgb + (1 - c) * luminance[..., None]
        adapted = np.exp(-self.brightness) * (a * local + (1 - a) * local.mean(axis=(0, 1)))
        out = rgb / np.maximum(rgb + adapted**contrast, 1e-30)
        return (out - out.min()) / np.ptp(out) if np.ptp(out) > 1e-9 else out

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        top = max(picture.rgb.max(), 1)
        return self.response(picture.rgb / top, picture.rgb @ LUMINANCE / top, 0.5 / top)
