"""Thumbnails of a run, for the report."""

from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bitisp import Pipeline
from bitisp.io.write import preview
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.result import Evidence

THUMBNAIL = 480
_WRONG = (255, 64, 64)


def _png(picture: NDArray[np.uint8]) -> bytes:
    buffer = BytesIO()
    Image.fromarray(picture).save(buffer, "PNG")
    return buffer.getvalue()


def collect_evidence(pipeline: Pipeline, comparison: Comparison) -> Evidence:
    evidence = Evidence(clipping=comparison.clipping, errors=dict(+comparison.errors))
    if not (shown := comparison.shown):
        return evidence
    step = -(-max(shown.input.shape[:2]) // THUMBNAIL)
    pictures = {
        caption: np.asarray(Image.fromarray(preview(frame, video)).reduce(step))
        for caption, frame, video in (
            ("Input", shown.input, pipeline.input),
            ("Model", shown.expected, pipeline.output),
            ("RTL", shown.actual, pipeline.output),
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
