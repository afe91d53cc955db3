"""What the operators share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import require
from bitisp.io.codes import MIDDLE_GREY, metered_gain
from bitisp.params import Section
from bitisp.reference.arrays import Floats
from bitisp.reference.tone import LUMINANCE

FULL_SCALE = 65535
Advance = Callable[[float], None]
"""Hears what share of the work is done."""


@dataclass(frozen=True)
class Picture:
    """Linear RGB in the 16-bit codes that `run` would make of it, but not rounded or clipped."""

    rgb: Floats

    @classmethod
    def of(cls, linear: NDArray[Any]) -> "Picture":
        """From any scale. NaN and negative samples become 0, and infinite ones the brightest."""
        rgb = np.array(linear, np.float64)
        brightest = rgb.max(initial=0, where=np.isfinite(rgb))
        rgb = np.nan_to_num(rgb, copy=False, posinf=brightest).clip(0, None) / (brightest or 1)
        return cls(rgb * metered_gain(rgb, FULL_SCALE))

    @cached_property
    def luminance(self) -> Floats:
        """At least half a code."""
        return np.maximum(self.rgb @ LUMINANCE, 0.5)

    @cached_property
    def scaled(self) -> Floats:
        """The luminance, with its log-average at middle grey."""
        return MIDDLE_GREY * self.luminance / log_average(self.luminance)

    @property
    def longer_side(self) -> int:
        return int(max(self.rgb.shape[:2]))

    def with_luminance(self, new: Floats, saturation: float = 1) -> Floats:
        return (self.rgb / self.luminance[..., None]) ** saturation * new[..., None]


class Operator(Section):
    """Its fields are its parameters."""

    name: ClassVar[str]

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        """Linear RGB, of which 0 to 1 is shown."""
        raise NotImplementedError


def log_average(values: Floats) -> float:
    return float(np.exp(np.log(values).mean()))


def blur(plane: Floats, sigma: float) -> Floats:
    """A Gaussian, with mirrored borders. A wide one goes through the cosine transform."""
    if sigma < 8:
        return require("scipy.ndimage", extra="colour").gaussian_filter(plane, sigma)
    fft = require("scipy.fft", extra="colour")
    down, across = (np.exp(-((np.pi * sigma * np.arange(n) / n) ** 2) / 2) for n in plane.shape)
    blurred = fft.idctn(fft.dctn(plane) * np.outer(down, across))
    return blurred.clip(plane.min(), plane.max())


def enlarged(values: Floats, shape: tuple[int, ...], step: float, first: float) -> Floats:
    """Bilinearly. Its samples lie `step` pixels apart, from the pixel at `first`."""
    for axis, length in enumerate(shape[:2]):
        last = values.shape[axis] - 1
        low, share = np.divmod(np.clip((np.arange(length) - first) / step, 0, last), 1)
        before, after = (values.take(np.minimum(low + n, last).astype(int), axis) for n in (0, 1))
        values = before + (after - before) * share.reshape(-1, *[1] * (values.ndim - 1 - axis))
    return values


def block_means(values: Floats, side: int) -> Floats:
    """The last blocks each way may be smaller."""
    for axis, length in enumerate(values.shape[:2]):
        starts = np.arange(0, length, side)
        sizes = np.diff(starts, append=length).reshape(-1, *[1] * (values.ndim - 1 - axis))
        values = np.add.reduceat(values, starts, axis) / sizes
    return values


def stretched(
    values: Floats, low: float = 0.1, high: float = 99.5, flat: float = MIDDLE_GREY
) -> Floats:
    """These percentiles become 0 and 1, and what lies below becomes 0.

    If they coincide, that level becomes `flat`, and the few others keep their side of it.
    """
    least, greatest = np.percentile(values, [low, high])
    noise = 1e-9 * max(abs(greatest), 1)
    if greatest - least > noise:
        return np.maximum((values - least) / (greatest - least), 0)
    spread = np.ptp(values) if np.ptp(values) > noise else np.inf
    return np.maximum(flat + (1 - flat) * (values - least) / spread, 0)
