"""The RTL stages, by the name of their model."""

from typing import Any

from bitisp_rtl.stage import StageRtl
from bitisp_rtl.stages import (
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

RTL_STAGES: dict[str, type[StageRtl[Any]]] = {
    "black_level": black_level.BlackLevelRtl,
    "demosaic": demosaic.DemosaicRtl,
    "tone": tone.ToneRtl,
    "level": level.LevelRtl,
    "awb": awb.AwbRtl,
    "ccm": ccm.CcmRtl,
    "saturation": saturation.SaturationRtl,
    "gamma": gamma.GammaRtl,
    "lut3d": lut3d.Lut3dRtl,
    "ycbcr": ycbcr.YcbcrRtl,
}
