"""Thumbnails of a run, for the report."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bitisp import Video
from bitisp.io.write import preview
from bitisp.video import MAX_BITS, Frame
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.pixels import differences
from bitisp_sim.portmap.streams import Stream
from bitisp_sim.result import Evidence

THUMBNAIL = 480
# From an error of one code to the largest. The report draws the same ramp as its key.
ERROR_COLOURS = np.array([(40, 90, 255), (255, 64, 64), (255, 240, 120)])


def _png(picture: NDArray[np.uint8]) -> bytes:
    buffer = BytesIO()
    Image.fromarray(picture).save(buffer, "PNG")
    return buffer.getvalue()


def _is_hdr(video: Video) -> bool:
    return 16 < video.bits <= MAX_BITS and not video.kind.startswith("ycbcr")


def _viewable(frame: Frame, video: Video) -> NDArray[np.uint8]:
    """A stream of one or two channels is shown by its first, as grey."""
    if _is_hdr(video):  # most of such a scene is below one step of a linear scale
        stops = np.log2(np.atleast_3d(frame) + np.float32(1)) * np.float32(255 / video.bits)
        return _viewable(stops.round().astype(np.uint16), Video(8, video.kind))
    drop = max(0, video.bits - 16)
    planes = np.atleast_3d(frame >> drop).clip(0, (1 << video.bits - drop) - 1).astype(np.uint16)
    if planes.shape[2] == 3:
        return preview(planes, Video(video.bits - drop, video.kind))
    return preview(planes[..., 0], Video(video.bits - drop, "bayer"))


def _at_port(frame: Frame, stream: Stream) -> tuple[NDArray[np.uint8], Video]:
    if len(stream.depths) == 3 and stream.video.bits <= MAX_BITS:
        return _viewable(stream.from_port(frame), stream.video), stream.video
    return _viewable(frame, video := Video(stream.depths[0])), video


def _errors(seen: Comparison, step: int) -> NDArray[Any]:
    """The largest under each pixel of a thumbnail, so that a lone one still shows."""
    assert seen.shown
    given, due = seen.allowance.regions(*seen.size)
    checked = differences(seen.shown.actual[given], seen.shown.expected[due])
    sizes = np.zeros(seen.size, checked.dtype)
    sizes[given] = np.abs(np.atleast_3d(checked)).max(axis=2)
    for axis in (0, 1):
        sizes = np.maximum.reduceat(sizes, np.arange(0, sizes.shape[axis], step), axis)
    return sizes


def _coloured(sizes: NDArray[Any], largest: int) -> NDArray[np.uint8]:
    """On a log scale, and black where there is no error."""
    logs = np.log2(sizes.clip(1, 2**1000 if sizes.dtype == object else None).astype(float))
    place = logs / logs.max() if largest > 1 else logs
    ramp = [np.interp(place, np.linspace(0, 1, len(each)), each) for each in ERROR_COLOURS.T]
    return (np.dstack(ramp) * (sizes != 0)[..., None]).astype(np.uint8)


def collect_evidence(seen: Comparison, taps: Sequence[Comparison] = ()) -> Evidence:
    profile, binding = seen.profile, seen.run.dut.binding
    errors = {0: profile.samples - profile.errors.total(), **profile.errors}
    evidence = Evidence(clipping=seen.clipping, errors={e: n for e, n in errors.items() if n})
    evidence.taps = {each.run.tap.name: collect_evidence(each) for each in taps if each.run.tap}
    if not (shown := seen.shown):
        return evidence
    step, outputs = -(-max(shown.input.shape[:2]) // THUMBNAIL), (shown.expected, shown.actual)
    if tap := seen.run.tap:
        views = [(_viewable(frame, tap.video), tap.video) for frame in outputs]
    else:
        at_ports = [(shown.input, binding.input), *((frame, binding.output) for frame in outputs)]
        views = [_at_port(*each) for each in at_ports]
    pictures = {}
    for name, (view, video) in zip(("Input", "Model", "RTL")[-len(views) :], views, strict=True):
        caption = name + ", on a log scale" * _is_hdr(video)
        pictures[caption] = np.asarray(Image.fromarray(view).reduce(step))
    sizes = _errors(seen, step)
    evidence.frame, evidence.scale = shown.index, int(sizes.max())
    pictures["Difference"] = _coloured(sizes, evidence.scale)
    evidence.pictures = {caption: _png(picture) for caption, picture in pictures.items()}
    return evidence
