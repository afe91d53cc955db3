"""Making room for the tone stage in a user's config."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bitisp.config import Config, TopLevel
from bitisp.intake import BAYER_CHAIN, DEPTHS, HDR_CHAIN, configure
from bitisp.io.clip import Clip
from bitisp.io.toml import merge
from bitisp.validation import validate

BAYER_STAGES = ("black_level", "demosaic")
ENCODED_STAGES = ("gamma", "lut3d", "ycbcr")
SHALLOW = 12  # the most that every stage takes


def tone_config(
    keys: Mapping[str, Any], clip: Clip, note: Callable[[str], None], *, bits: int, pinned: bool
) -> Config:
    """The config for this picture, with a tone stage that is switched on and has no curve yet.

    `bits` is the depth that the picture needs. It replaces a shallow depth in `keys` only when
    the stage is new, and that depth is not `pinned`.
    """
    keys = dict(keys)
    if isinstance(tone := keys.get("tone"), dict):
        keys["tone"] = {key: value for key, value in tone.items() if key != "file"}
        if tone.get("bypass"):
            keys["tone"]["bypass"] = False
    mosaic = bool(clip.pattern or (clip.grey and "pattern" in keys))
    keys.setdefault("stages", list(BAYER_CHAIN if mosaic else HDR_CHAIN))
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
        note(f"tone joins the stages: {', '.join(stages)}")
    elif "bits" not in keys and stages[0] == "tone":
        keys["bits"] = needed
    return configure(keys, clip, note)


def keys_to_save(
    keys: Mapping[str, Any], stored: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """The `keys` that differ from those `stored` in a config file in `folder`."""
    changes: dict[str, Any] = {}
    for name, value in keys.items():
        old = stored.get(name)
        if isinstance(value, dict):
            old = old if isinstance(old, dict) else {}
            if section := {key: new for key, new in value.items() if new != old.get(key)}:
                if "file" in section:
                    section["file"] = _relative(Path(section["file"]), folder)
                changes[name] = section
        elif value != old:
            changes[name] = value
    return changes


def _relative(file: Path, folder: Path) -> str:
    return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
