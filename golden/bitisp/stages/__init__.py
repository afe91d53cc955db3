"""The stages of the golden model, in their usual order."""

from typing import Any

from bitisp.stage import Stage
from bitisp.stages import (
    awb,
    black_level,
    ccm,
    demosaic,
    gamma,
    level,
    lut3d,
    saturation,
    tone,
    ycbcr,
)

_REGISTRY: tuple[type[Stage[Any]], ...] = (
    black_level.BlackLevel,
    demosaic.Demosaic,
    tone.Tone,
    level.Level,
    awb.Awb,
    ccm.Ccm,
    saturation.Saturation,
    gamma.Gamma,
    lut3d.Lut3d,
    ycbcr.Ycbcr,
)

STAGES = {stage.name: stage for stage in _REGISTRY}
