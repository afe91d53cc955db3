"""Thumbnails of a run, for the report."""

from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bitisp import Video
from bitisp.io.write import preview
from bitisp.video import Frame
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.portmap.streams import Stream
from bitisp_sim.result import Evidence

THUMBNAIL = 480
_WRONG = (255, 64, 64)


def _png(picture: NDArray[np.uint8]) -> bytes:
    buffer = BytesIO()
    Image.fromarray(picture).save(buffer, "PNG")
    return buffer.getvalue()


def _viewable(frame: Frame, stream: Stream) -> NDArray[np.uint8]:
    """A port of one or two channels is shown by its first, as grey."""
    if len(stream.depths) == 3:
        return preview(stream.from_port(frame), stream.video)
    return preview(np.atleast_3d(frame)[..., 0], Video(stream.depths[0], "bayer"))


def collect_evidence(comparison: Comparison) -> Evidence:
    profile, binding = comparison.profile, comparison.run.dut.binding
    errors = {0: profile.samples - profile.errors.total(), **profile.errors}
    evidence = Evidence(clipping=comparison.clipping, errors={e: n for e, n in errors.items() if n})
    if not (shown := comparison.shown):
        return evidence
    step = -(-max(shown.input.shape[:2]) // THUMBNAIL)
    pictures = {
        caption: np.asarray(Image.fromarray(_viewable(frame, stream)).reduce(step))
        for caption, frame, stream in (
            ("Input", shown.input, binding.input),
            ("Model", shown.expected, binding.output),
            ("RTL", shown.actual, binding.output),
        )
    }
    # A thumbnail's pixel is marked if any under it is wrong, so that a lone error still shows.
    wrong = np.atleast_3d(shown.expected != shown.actual).max(axis=2)
    for axis in (0, 1):
        wrong = np.logical_or.reduceat(wrong, np.arange(0, wrong.shape[axis], step), axis)
    pictures["Difference"] = (wrong[..., None] * _WRONG).astype(np.uint8)
    evidence.frame = shown.index
    evidence.pictures = {caption: _png(picture) for caption, picture in pictures.items()}
    return evidence
