"""Running a stage on a frame: strips, padding, and the checks of what it gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed
from bitisp.fixed.accumulators import Accumulator, BlockSums, results
from bitisp.neighbourhood import Axis, Neighbourhood
from bitisp.video import Frame

if TYPE_CHECKING:
    from bitisp.stage import Stage

STRIP_PIXELS = 1 << 17
"""Frames are computed in strips of about this size, so that intermediates stay in the cache."""
_PADDING: dict[str, Any] = {"mirror": "reflect", "replicate": "edge", "zero": "constant"}


def process(stage: "Stage[Any]", frame: Frame, fx: Engine) -> Frame:
    """By the stage's `pixels` or `neighbourhoods`, or past them if it is bypassed."""
    if stage.cannot_pass:
        raise BitispError(f"{stage.name}.bypass: {stage.input} cannot pass as {stage.output}")
    source, stage._this_frame = _planes(stage, frame), {}
    count = len(stage.output.channels) if source.shape[2] == frame.shape[1] else 1
    # Planar in memory, so that the next stage reads each channel without striding.
    planes = np.empty((count, *source.shape[1:]), stage.output.dtype)
    if stage.params.bypass and not stage.has_own_bypass:
        gained = stage.output.bits - stage.input.bits
        planes[:] = source.astype(planes.dtype) << gained if gained >= 0 else source >> -gained
    else:
        _compute(stage, source, planes, fx)
        stage.observe(frame, fx)
    out = np.moveaxis(planes, 0, -1).reshape(stage.output.shape(*frame.shape[1::-1]))
    return out[cut:-cut, cut:-cut] if (cut := stage.cropped_pixels) else out


def _planes(stage: "Stage[Any]", frame: Frame) -> Frame:
    """Pulling interleaved channels apart costs as much as a simple stage does, so they may stay."""
    alike = stage.channels_alike and not (stage.margin or stage.looks_around or stage.resizes)
    source = frame.reshape(len(frame), -1) if alike and frame.flags.c_contiguous else frame
    return np.moveaxis(np.atleast_3d(source), -1, 0)


def _strips(height: int, width: int, multiple: int = 2) -> Iterator[tuple[int, int]]:
    """The first row of each, and how many it has."""
    rows = multiple * max(1, STRIP_PIXELS // (multiple * width))
    return ((top, min(rows, height - top)) for top in range(0, height, rows))


def _compute(stage: "Stage[Any]", source: Frame, planes: Frame, fx: Engine) -> None:
    margin, (height, width) = stage.margin, planes.shape[1:]
    if margin:
        sides = (0, 0), (margin, margin), (margin, margin)
        source = np.pad(source, sides, _PADDING.get(stage.border_rule, "constant"))
    for top, rows in _strips(height, width):
        strip = [fx(c[top : top + rows + 2 * margin], stage.input.fmt) for c in source]
        _store(stage, computed(stage, strip, (rows, width), top, height), planes[:, top:][:, :rows])


def computed(
    stage: "Stage[Any]", strip: Sequence[Fixed], shape: tuple[int, int], top: int, height: int
) -> list[Fixed]:
    """The output channels of a strip, which comes with its margin."""
    if not stage.looks_around:
        return list(stage.pixels(*strip))
    windows = (Neighbourhood(c, shape, top, height) for c in stage.prepared(*strip))
    return list(stage.neighbourhoods(*windows))


def resample(
    stage: "Stage[Any]", frame: Frame, fx: Engine, formula: Callable[..., Iterable[Fixed]]
) -> Frame:
    (width, height), stage._this_frame = stage.output_size(*frame.shape[1::-1]), {}
    channels = [fx(c, stage.input.fmt) for c in _planes(stage, frame)]

    def made(top: int, rows: int) -> list[Fixed]:
        return list(formula(Axis.across(fx, width), Axis.down(fx, height, top, rows), *channels))

    # A stage that only cuts a part out of the frame needs no copy, unless the engine made one:
    # the frame's strides hold only for the frame's own memory.
    in_place = all(np.may_share_memory(channel.raw, frame) for channel in channels)
    may_cut = in_place and stage.output == stage.input and _is_part(made(0, 1), channels)
    if may_cut and _is_part(cut := made(0, height), channels) and cut[0].shape == (height, width):
        return as_strided(cut[0].raw, stage.output.shape(width, height), frame.strides)
    planes = np.empty((len(stage.output.channels), height, width), stage.output.dtype)
    for top, rows in _strips(height, max(width, frame.shape[1])):
        _store(stage, made(top, rows), planes[:, top : top + rows])
    return np.moveaxis(planes, 0, -1).reshape(stage.output.shape(width, height))


def _is_part(parts: Sequence[Fixed], planes: Sequence[Fixed]) -> bool:
    """Whether each is a view of the same place in its plane."""
    starts = set()
    for part, plane in zip(parts, planes, strict=False):
        if not (isinstance(part, Fixed) and np.may_share_memory(part.raw, plane.raw)):
            return False
        if (part.fmt, part.raw.strides) != (plane.fmt, plane.raw.strides):
            return False
        starts.add(part.raw.ctypes.data - plane.raw.ctypes.data)
    return len(starts) == 1 and len(parts) == len(planes)


def totals(
    stage: "Stage[Any]", frame: Frame, fx: Engine, formula: Callable[..., Iterable[Accumulator]]
) -> list[Fixed]:
    """The results of the accumulators that `formula` gives for each strip."""
    source, sums = _planes(stage, frame), list[Any]()
    height, width = source.shape[1:]

    def accumulators(top: int, rows: int) -> list[Accumulator]:
        strip = (fx(c[top : top + rows], stage.input.fmt) for c in source)
        return list(formula(*(Neighbourhood(c, (rows, width), top, height) for c in strip)))

    sides = (a.side for a in accumulators(0, 1) if isinstance(a, BlockSums))
    for top, rows in _strips(height, width, max([2, *sides])):
        each = accumulators(top, rows)
        parts = [accumulator.of_strip() for accumulator in each]
        sums = [a.joined(*two) for a, *two in zip(each, sums, parts, strict=True)] if top else parts
    return results(each, sums)


def _store(stage: "Stage[Any]", channels: Sequence[Fixed], places: Frame) -> None:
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
    if not stage.is_built_in and out.dtype.kind == "f" and (out % 1).any():
        raise BitispError(f"{stage.name} gives fractions, but declares codes of {stage.output}")
    if not stage.is_built_in and not 0 <= out.min() <= out.max() <= stage.output.full_scale:
        raise BitispError(
            f"{stage.name} gives codes of {out.min()} to {out.max()}, but declares {stage.output}"
        )
    return out
