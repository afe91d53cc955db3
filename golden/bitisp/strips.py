"""Running a stage on a frame: strips, padding, and the checks of what it gives."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed
from bitisp.neighbourhood import Neighbourhood
from bitisp.video import Frame

if TYPE_CHECKING:
    from bitisp.stage import Stage

STRIP_PIXELS = 1 << 17
"""Frames are computed in strips of about this size, so that intermediates stay in the cache."""
_PADDING: dict[str, Any] = {"mirror": "reflect", "replicate": "edge", "zero": "constant"}


def process(stage: "Stage[Any]", frame: Frame, fx: Engine) -> Frame:
    """By the stage's `pixels` or `neighbourhoods`, or past them if it is bypassed."""
    # Pulling interleaved channels apart costs as much as a simple stage does.
    alike = stage.channels_alike and not (stage.margin or stage.looks_around)
    as_one_plane = alike and frame.flags.c_contiguous
    source = frame.reshape(len(frame), -1) if as_one_plane else frame
    source = np.moveaxis(np.atleast_3d(source), -1, 0)
    count = 1 if as_one_plane else len(stage.output.channels)
    # Planar in memory, so that the next stage reads each channel without striding.
    planes = np.empty((count, *source.shape[1:]), stage.output.dtype)
    if stage.params.bypass:
        gained = stage.output.bits - stage.input.bits
        planes[:] = source.astype(planes.dtype) << gained if gained >= 0 else source >> -gained
    else:
        _compute(stage, source, planes, fx)
        stage.observe(frame, fx)
    out = np.moveaxis(planes, 0, -1).reshape(stage.output.shape(*frame.shape[1::-1]))
    return out[cut:-cut, cut:-cut] if (cut := stage.cropped_pixels) else out


def _compute(stage: "Stage[Any]", source: Frame, planes: Frame, fx: Engine) -> None:
    margin, (height, width) = stage.margin, planes.shape[1:]
    if margin:
        sides = (0, 0), (margin, margin), (margin, margin)
        source = np.pad(source, sides, _PADDING.get(stage.border_rule, "constant"))
    rows = 2 * max(1, STRIP_PIXELS // (2 * width))
    for top in range(0, height, rows):
        strip = (fx(c[top : top + rows + 2 * margin], stage.input.fmt) for c in source)
        if stage.looks_around:
            here = (min(rows, height - top), width), top, height
            computed = stage.neighbourhoods(
                *(Neighbourhood(c, *here) for c in stage.prepared(*strip))
            )
        else:
            computed = stage.pixels(*strip)
        channels, places = list(computed), planes[:, top : top + rows]
        _check_strip(stage, channels, places.shape)
        for place, channel in zip(places, channels, strict=True):
            place[:] = channel.raw


def _check_strip(stage: "Stage[Any]", channels: Sequence[Fixed], shape: tuple[int, ...]) -> None:
    """A value that was never brought to the output's format would wrap in silence."""
    what, fmt = f"{stage.name}: `pixels`", stage.output.fmt
    if len(channels) != shape[0] or not all(isinstance(c, Fixed) for c in channels):
        raise BitispError(f"{what} must give one Fixed for each channel of {stage.output}")
    for c in channels:
        if c.raw.ndim and c.raw.shape != shape[1:]:
            raise BitispError(f"{what} gives the shape {c.raw.shape}, not {shape[1:]}")
        if c.fmt != fmt and (c.fmt.frac_bits or c.raw.min() < 0 or c.raw.max() > fmt.max_raw):
            raise BitispError(f"{what} gives {c.fmt}, not {fmt}: end with `self.to_output`")


def checked(stage: "Stage[Any]", frame: Frame, fx: Engine) -> Frame:
    """The stage's output, compared with the size and depth that it has declared."""
    if stage.params.bypass and stage.resizes:
        return process(stage, frame, fx)
    out, (width, height) = stage.process(frame, fx), stage.size_given(*frame.shape[1::-1])
    if np.shape(out) != stage.output.shape(width, height):
        raise BitispError(
            f"{stage.name} gives the shape {np.shape(out)}, but declares {width}x{height} of "
            f"{stage.output}; `output_size` and `self.output` say what `process` gives"
        )
    if not stage.is_built_in and not 0 <= out.min() <= out.max() <= stage.output.full_scale:
        raise BitispError(
            f"{stage.name} gives codes of {out.min()} to {out.max()}, but declares {stage.output}"
        )
    return out
