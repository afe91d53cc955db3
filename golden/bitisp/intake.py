"""Completing a config from the file that it is to run on."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bitisp.config import (
    CORE_PATH,
    Config,
    TopLevel,
    narrowed,
    sets_own_depth,
    takes_mosaic,
)
from bitisp.errors import BitispError
from bitisp.instances import check_chain, first_of, params_of, type_of
from bitisp.io.clip import Clip
from bitisp.io.source import Note
from bitisp.io.toml import merge
from bitisp.reference.saturation import RGB_TO_XYZ
from bitisp.stage import Stage
from bitisp.validation import validate
from bitisp.video import Frame, site_slices

BAYER_STAGES = ("black_level", "demosaic")
BAYER_CHAIN = (*BAYER_STAGES, *CORE_PATH)
HDR_CHAIN = ("tone", "gamma")
TONE_STAGES = ("tone", "local_tone")
DEPTHS = (8, 10, 12, 14, 16)
CRUSHED_SHARE = 0.25
"""Of samples at or below black. A true level leaves about 1% there, even with deep shadows."""


def _may_take_a_mosaic(keys: Mapping[str, Any], name: str) -> bool:
    """Such a stage takes RGB unless its key says otherwise, or the stages around it do."""
    return "mosaic" in type_of(keys, name).Params.model_fields


def configure(keys: Mapping[str, Any], clip: Clip, note: Note, only: Sequence[str] = ()) -> Config:
    """The config for this file: the user's keys, and the file's word on those left unset.

    All that is taken from the file becomes a key, so `to_dict()` saves a config that means the
    same later. `only` narrows the chain, as `--stage` does.
    """
    keys = narrowed(keys, only)
    if "stages" not in keys:
        if clip.pattern or (clip.grey and "pattern" in keys):
            keys["stages"] = list(BAYER_CHAIN)
        elif clip.bits is None:
            keys["stages"] = list(HDR_CHAIN)
    top = validate(TopLevel, {key: keys[key] for key in keys.keys() & TopLevel.model_fields.keys()})
    check_chain(keys, top.stages)
    black = first_of(keys, top.stages, "black_level")
    if clip.pattern and all(_may_take_a_mosaic(keys, name) for name in top.stages):
        keys = merge({name: {"mosaic": True} for name in top.stages}, keys)
    bayer = takes_mosaic(keys, top.stages)
    if only:
        _check_only(clip, top.stages[0], bayer=bayer)
    if "bits" not in keys and (bayer or clip.bits is None):
        own_depth = top.stages[0] == black and sets_own_depth(keys)
        keys |= _depth(
            clip, [type_of(keys, n) for n in top.stages[: 1 if own_depth else None]], note
        )
    if bayer and clip.pattern:
        keys.setdefault("pattern", clip.pattern)
    levels = _levels(clip, keys.get("bits", top.bits)) if black else {}
    config = Config.from_dict(merge({black or "black_level": levels}, keys))
    clip.check(config.input)
    if _wants_matrix(config):
        config = _with_own_matrix(config, clip, note)
    if black and levels and not np.allclose(used := getattr(config, black).level, levels["level"]):
        note(
            f"{black}.level: the config's {used} is used, "
            f"though {clip.path} gives {levels['level']} at {config.bits} bits"
        )
    if bayer and "pattern" not in keys:
        note(f"{clip.path} names no Bayer pattern: taken as {config.pattern}; see `pattern`")
    if clip.grey and clip.bits and not (bayer or clip.is_dump):
        note(
            f"{clip.path} is grey: taken as R = G = B; if it is a Bayer mosaic, "
            f"give --raw {clip.width}x{clip.height}:{clip.bits}:PATTERN"
        )
    return config


def tunes(keys: Mapping[str, Any], stage: str) -> bool:
    """Whether the user has moved any of this stage's keys from its default."""
    return bool(params_of(keys, stage).tuned())


def input_frames(clip: Clip, config: Config, note: Note) -> Iterator[Frame]:
    """The frames of a file as this chain takes them, with a note if its black level ruins them."""
    if _black_level(config)[1].out_bits:
        note_unknown_black(clip, config, note)
    if _wants_matrix(config):
        note(
            f"{clip.path} has no usable colour matrix, so an example sensor's is used; "
            "`bitisp calibrate ccm` fits yours"
        )
    for index, frame in enumerate(clip.frames(config.input, note)):
        if index == 0 and (warning := black_warning(frame, config)):
            note(f"{clip.path}: {warning}")
        yield frame


def _black_level(config: Config) -> tuple[str | None, Any]:
    """The chain's first such stage, and its keys."""
    name = config.first_of("black_level")
    return name, getattr(config, name or "black_level")


def note_unknown_black(clip: Clip, config: Config, note: Note) -> None:
    name, black = _black_level(config)
    if name and "level" not in black.model_fields_set:
        note(f"{clip.path} names no black level: taken as 0; give the sensor's as {name}.level")


def black_warning(frame: Frame, config: Config) -> str | None:
    """What to say if much of a mosaic is lost to black, as under a level meant for more bits."""
    name, black = _black_level(config)
    if config.stages[0] != name or black.bypass or not np.any(black.level):
        return None
    lost = 0
    for here, level in zip(
        site_slices(config.pattern), np.broadcast_to(black.level, 4), strict=True
    ):
        lost += int(np.count_nonzero(frame[here] <= int(level)))
    if lost < CRUSHED_SHARE * frame.size:
        return None
    return (
        f"{lost / frame.size:.0%} of the samples are at or below {name}.level, which is in "
        f"{config.bits}-bit codes; if it was meant for another depth, set `bits`"
    )


def check_video(clips: Sequence[Clip], config: Config) -> None:
    """Refuse files that cannot be consecutive frames of one video through this chain."""
    first = clips[0]
    for clip in clips:
        clip.check(config.input)
        if (clip.width, clip.height) != (first.width, first.height):
            raise BitispError(
                f"a video's frames have one size, but {first.path} is {first.width}x{first.height} "
                f"and {clip.path} is {clip.width}x{clip.height}"
            )


def _check_only(clip: Clip, first: str, *, bayer: bool) -> None:
    """`--stage` replaces `stages`, so advice to change that key would not help."""
    if clip.pattern and not bayer:
        raise BitispError(
            f"{clip.path} is a Bayer mosaic, but --stage starts at {first}, which takes RGB: make "
            "RGB first, with `bitisp run ... --stage black_level,demosaic -o rgb.png`"
        )
    if bayer and not clip.grey:
        raise BitispError(
            f"{clip.path} is RGB, but --stage starts at {first}, which takes a Bayer mosaic"
        )


def _depth(clip: Clip, stages: Sequence[type[Stage[Any]]], note: Note) -> dict[str, int]:
    """The least depth that loses nothing, or else the most that the chain takes."""
    compresses = next((i for i, stage in enumerate(stages, 1) if stage.name in TONE_STAGES), None)
    deep = stages[:compresses]
    depths = [bits for bits in DEPTHS if all(bits in stage.depths for stage in deep)]
    if clip.bits is None:
        return {"bits": depths[-1]} if compresses else {}
    bits = next((bits for bits in depths if bits >= clip.bits), depths[-1])
    if bits < clip.bits:
        note(
            f"{clip.path} has {clip.bits} bits, but this chain takes {bits}, and so do codes in "
            "the config; a tone stage after demosaic takes them all"
        )
    return {"bits": bits}


def _wants_matrix(config: Config) -> list[str]:
    """The stages that are to take the camera's own."""
    given = {name: getattr(config, name) for name in config.stages if config.type_of(name) == "ccm"}
    return [name for name, ccm in given.items() if ccm.from_camera and "matrix" not in ccm.tuned()]


def _with_own_matrix(config: Config, clip: Clip, note: Note) -> Config:
    """Balanced white is (1, 1, 1) on both sides, so each row to the camera must sum to 1."""
    if clip.xyz_to_camera is not None:
        to_camera = clip.xyz_to_camera @ RGB_TO_XYZ
        with suppress(BitispError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            matrix = np.linalg.inv(to_camera / to_camera.sum(axis=1, keepdims=True))
            for name in _wants_matrix(config):
                config = config.updated({name: {"matrix": matrix.round(6).tolist()}})
                note(f"{name}.matrix is taken from {clip.path}")
    return config


def _levels(clip: Clip, bits: int) -> dict[str, Any]:
    levels = clip.levels(int(bits))
    if not levels:
        return {}
    black = [round(4 * level) / 4 for level in levels[0]]  # the registers hold quarter codes
    return {"level": black[0] if len(set(black)) == 1 else black, "white": levels[1]}
