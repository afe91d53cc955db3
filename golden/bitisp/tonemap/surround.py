"""Operators that set each pixel against a blur of what surrounds it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bitisp.io.codes import MIDDLE_GREY
from bitisp.params import AnyCase
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode
from bitisp.tonemap.base import Advance, Operator, Picture, blur, stretched

SCALES = 9


class DodgeBurn(Operator):
    """Reinhard, Stark, Shirley and Ferwerda 2002, the local form."""

    name = "dodge-burn"
    key: float = Field(MIDDLE_GREY, ge=0.001, le=1)
    sharpening: float = Field(8, ge=0, le=20)
    threshold: float = Field(0.05, ge=0, le=1)

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        scaled = picture.scaled * self.key / MIDDLE_GREY
        chosen = near = blur(scaled, 1 / 4)
        calm = np.ones(scaled.shape, bool)
        for scale in range(SCALES - 1):
            far = blur(scaled, 1.6 ** (scale + 1) / 4)
            floor = 2**self.sharpening * self.key / 1.6 ** (2 * scale)
            calm &= np.abs(near - far) / (floor + near) < self.threshold
            chosen, near = np.where(calm, near, chosen), far
            advance((scale + 1) / SCALES)
        return picture.with_luminance(scaled / (1 + chosen))


class Retinex(Operator):
    """Jobson, Rahman and Woodell 1997. Its results are display values as they stand."""

    name = "retinex"
    kind: Annotated[Literal["single-scale", "multiscale", "colour-restored"], AnyCase] = (
        "multiscale"
    )

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        rgb = np.maximum(picture.rgb, 0.5)
        widths = (80,) if self.kind == "single-scale" else (15, 80, 250)
        ratios = np.log(rgb)
        for channel in range(3):
            for width in widths:
                surround = blur(np.ascontiguousarray(rgb[..., channel]), width / np.sqrt(2))
                ratios[..., channel] -= np.log(surround) / len(widths)
            advance((channel + 1) / 3)
        shown = np.minimum(stretched(ratios, 1, 99, flat=0.5), 1)
        if self.kind == "colour-restored":
            shown *= np.log(1 + 125 * rgb / rgb.sum(axis=-1, keepdims=True))
            shown = np.minimum(stretched(shown, 1, 99, flat=0.5), 1)
        return srgb_decode(shown)


class Lcrt(Operator):
    """Monobe's local contrast range transform: a knee, with the contrast that it takes put back."""

    name = "lcrt"
    knee: float = Field(0.5, ge=0, le=0.99)
    strength: float = Field(1, ge=0, le=2)
    radius: float = Field(0.01, ge=0.001, le=0.2)

    def of_luminance(self, scaled: Floats) -> Floats:
        over = np.maximum(scaled - self.knee, 0) / (1 - self.knee)
        curve = np.minimum(scaled, self.knee) + (1 - self.knee) * over / (1 + over)
        slope = scaled / (1 + over) ** 2 / curve
        contrast = scaled / blur(scaled, self.radius * max(scaled.shape))
        return curve * contrast ** (self.strength * (1 - slope))

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        return picture.with_luminance(self.of_luminance(picture.scaled))
