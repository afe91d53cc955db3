"""Making room for the lut3d stage in a user's config."""

from collections.abc import Mapping
from typing import Any

from bitisp.calibrate.config_file import without_table
from bitisp.config import Config
from bitisp.intake import tunes
from bitisp.presets.chains import BAYER_CHAIN


def matching_config(keys: Mapping[str, Any], *, linear: bool) -> Config:
    """The config with a lut3d stage that is switched on and has no table yet.

    A new stage goes after gamma, or before it if the table is fitted to `linear` light.
    """
    keys = without_table(keys, "lut3d")
    if "pattern" in keys or tunes(keys, "black_level"):
        keys.setdefault("stages", list(BAYER_CHAIN))
    config = Config.from_dict(keys)
    stages = list(config.stages)
    if "lut3d" not in stages:
        later = ("gamma", "ycbcr") if linear else ("ycbcr",)
        stages.insert(next((i for i, s in enumerate(stages) if s in later), len(stages)), "lut3d")
    return config.updated({"stages": stages})
