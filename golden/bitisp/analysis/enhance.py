"""Contrast enhancement in Lu′v′: saturate every colour fully, then mix in white.

Both steps keep to the line through a colour and white. Mixing chromaticities with weights Y/v′
is adding light, so in RGB the first step takes the grey out of a colour and restores its
luminance, and the second adds a grey. That needs no intersection of lines, and no division by v′.
"""

import math
from dataclasses import dataclass

import numpy as np

from bitisp.analysis.pixels import Colours, strips, xyz_to_uv
from bitisp.errors import BitispError
from bitisp.reference.arrays import Floats
from bitisp.video import Frame

CIE_RGB_TO_XYZ = np.array([[0.49, 0.31, 0.20], [0.17697, 0.81240, 0.01063], [0.0, 0.01, 0.99]])
_LUMINANCE = CIE_RGB_TO_XYZ[1]
_WHITE_UV = xyz_to_uv(np.ones(3))


def rgb_to_luv(rgb: Floats) -> Floats:
    """L, u′ and v′. Black is given the chromaticity of white."""
    xyz = rgb @ CIE_RGB_TO_XYZ.T
    luminance = xyz[..., 1:2]
    return np.concatenate([luminance, xyz_to_uv(np.where(luminance > 0, xyz, 1))], axis=-1)


@dataclass(frozen=True)
class Enhancement:
    """The map from colour to colour that one picture gets."""

    white: float
    """The luminance of the white that is mixed in."""
    max_gain: float = math.inf
    """The most by which a colour's difference from its own grey is multiplied."""

    @classmethod
    def for_picture(cls, rgb: Colours, k: float, max_gain: float = math.inf) -> "Enhancement":
        """Mix in `k` times the picture's mean luminance."""
        if not 0 <= k < math.inf:
            raise BitispError(f"the amount of white must be 0 or more, and finite, not {k:g}")
        if not max_gain >= 1:
            raise BitispError(f"the largest gain must be 1 or more, not {max_gain:g}")
        total = sum(float((strip @ _LUMINANCE).sum()) for strip in strips(rgb))
        return cls(k * (total / (rgb.size // 3)), max_gain)

    def __call__(self, rgb: Floats) -> Floats:
        """The new colours, which can exceed 1."""
        grey = rgb.min(axis=-1, keepdims=True)
        pure = rgb - grey  # exactly 0 for a grey, which has no direction to be pushed in
        pure_luminance = (pure @ _LUMINANCE)[..., None]
        luminance = grey + pure_luminance
        to_edge = np.divide(
            luminance, pure_luminance, out=np.ones_like(grey), where=pure_luminance > 0
        )
        gain = np.minimum(to_edge, self.max_gain)
        return luminance + gain * (pure - pure_luminance) + self.white


@dataclass(frozen=True)
class Effect:
    clipped_share: float
    saturation_before: float
    """The mean distance from white in u′v′."""
    saturation_after: float


def enhance_picture(
    rgb: Colours, enhancement: Enhancement, full_scale: int
) -> tuple[Frame, Effect]:
    """A picture of values from 0 to 1, enhanced, clipped and rounded to codes."""
    codes, totals = [], np.zeros(3)
    for strip in strips(rgb):
        exact = enhancement(strip)
        shown = exact.clip(0, 1)
        codes.append(np.rint(shown * full_scale).astype(np.uint16, order="C"))
        clipped = exact.max(axis=1) > 1 + 0.5 / full_scale
        totals += (clipped.sum(), _saturation(strip).sum(), _saturation(shown).sum())
    return np.concatenate(codes).reshape(rgb.shape), Effect(*(totals / (rgb.size // 3)).tolist())


def _saturation(rgb: Floats) -> Floats:
    return np.hypot(*(rgb_to_luv(rgb)[:, 1:] - _WHITE_UV).T)
