"""What every tone operator takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from bitisp.errors import BitispError
from bitisp.params import Section
from bitisp.reference.arrays import Floats
from bitisp.reference.tone import LUMINANCE
from bitisp.stages.tone import node_codes
from bitisp.video import Frame

Curve = Callable[[Floats], Floats]
"""A function that never falls, from 0..1 to 0..1."""

Adaptation = Annotated[float, Field(ge=0.001, le=100_000)]
DisplayMax = Annotated[float, Field(ge=10, le=10_000)]
DisplayContrast = Annotated[float, Field(ge=10, le=10_000)]
Key = Annotated[float, Field(ge=0.001, le=1)]


@dataclass(frozen=True)
class Scene:
    """The luminance of the picture that reaches the tone stage, as a share of full scale."""

    luminance: Floats
    bits: int

    @classmethod
    def of(cls, frame: Frame, bits: int) -> "Scene":
        luminance = np.zeros(frame.shape[:2])
        for channel, weight in enumerate(LUMINANCE / ((1 << bits) - 1)):
            luminance += frame[..., channel] * weight
        scene = cls(luminance, bits)
        if scene.ranked[-1] <= scene.darkest:
            raise BitispError("the picture is black or of one even tone, so it gives no curve")
        return scene

    @property
    def floor(self) -> float:
        """Stands for black in logarithms: anything under half a code was rounded to zero."""
        return 0.5 / ((1 << self.bits) - 1)

    @cached_property
    def ranked(self) -> Floats:
        return np.sort(self.luminance, axis=None)

    @property
    def darkest(self) -> float:
        return max(float(self.ranked[0]), self.floor)

    @property
    def brightest(self) -> float:
        return float(self.ranked[-1])

    @cached_property
    def log_average(self) -> float:
        return float(np.exp(self.log(self.ranked).mean()))

    def log(self, x: Floats) -> Floats:
        return np.log(np.maximum(x, self.floor))

    def share_up_to(self, x: Floats) -> Floats:
        """The share of pixels at or below each luminance."""
        # The margin makes a grey pixel equal to its own code, however its weighted sum rounded.
        return np.searchsorted(self.ranked, x * (1 + 1e-12), side="right") / self.ranked.size

    def nearest_node(self, x: float) -> float:
        """Where to put a corner of a curve, so that the table's straight segments follow it."""
        nodes = np.append(node_codes(self.bits)[:-1] / ((1 << self.bits) - 1), 1)
        return float(nodes[np.abs(nodes - x).argmin()]) if nodes[0] < x < 1 else x


class Operator(Section):
    """A way to make a curve. Its fields are its parameters."""

    name: ClassVar[str]
    encoded: ClassVar[bool] = False
    """Whether the curve gives display codes, not linear light."""

    def fit(self, scene: Scene) -> Curve:
        raise NotImplementedError
