"""Making room for the tone stage in a user's config."""

from collections.abc import Mapping
from typing import Any

from bitisp.calibrate.config_file import without_table
from bitisp.config import Config, TopLevel
from bitisp.intake import DEPTHS, configure, tunes
from bitisp.io.clip import Clip
from bitisp.io.source import Note
from bitisp.io.toml import merge
from bitisp.presets.chains import BAYER_CHAIN, BAYER_STAGES, CORE_PATH, HDR_CHAIN
from bitisp.validation import validate

ENCODED_STAGES = ("gamma", "lut3d", "ycbcr", "subsample")
SHALLOW = 12  # the most that every stage takes


def tone_config(
    keys: Mapping[str, Any], clip: Clip, note: Note, *, bits: int, pinned: bool
) -> Config:
    """The config for this picture, with a tone stage that is switched on and has no curve yet.

    `bits` is the depth that the picture needs. It replaces a shallow depth in `keys` only when
    the stage is new, and that depth is not `pinned`.
    """
    keys = without_table(keys, "tone")
    keys.setdefault("stages", list(_default_chain(keys, clip)))
    top = validate(TopLevel, {key: keys[key] for key in keys.keys() & {"bits", "stages"}})
    stages, depth = list(top.stages), int(top.bits)
    bayer_stages = sum(name in BAYER_STAGES for name in stages)
    needed = next(each for each in DEPTHS if each >= max(bits, 10))

    if "tone" not in stages:
        # A mosaic's black level is in codes of its present depth, which must then stay.
        free = not (keys.keys() & {"bits", "black_level"}) if bayer_stages else not pinned
        if free and needed > SHALLOW >= depth:
            keys = merge({"tone": {"out_bits": depth}} if "bits" in keys else {}, keys)
            keys["bits"] = depth = needed
            note(f"bits is now {depth}, to take the picture's whole range")
        linear = next((i for i, name in enumerate(stages) if name in ENCODED_STAGES), len(stages))
        stages.insert(bayer_stages if depth > SHALLOW else linear, "tone")
        keys["stages"] = stages
    elif "bits" not in keys and stages[0] == "tone":
        keys["bits"] = needed
    return configure(keys, clip, note)


def _default_chain(keys: Mapping[str, Any], clip: Clip) -> tuple[str, ...]:
    """What `run` would use, unless that leaves out a stage that the user has tuned."""
    if clip.pattern or (clip.grey and "pattern" in keys):
        return BAYER_CHAIN
    tuned = any(tunes(keys, name) for name in CORE_PATH if name not in HDR_CHAIN)
    return CORE_PATH if clip.bits or tuned else HDR_CHAIN
