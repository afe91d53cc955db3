"""Radiance .hdr: RGB with a shared exponent, flat or run-length coded."""

import re
from pathlib import Path

import imagecodecs
import numpy as np

from bitisp.errors import BitispError
from bitisp.io.source import Note, Samples, Source, check_size, damaged

_RESOLUTION = re.compile(rb"\n\r?\n([-+][XY]) +(\d+) +([-+][XY]) +(\d+) *\r?\n")
_ORIENTATIONS = (b"-Y+X", b"-Y-X", b"+Y-X", b"+Y+X", b"+X-Y", b"-X-Y", b"-X+Y", b"+X+Y")
"""The order of the scan, for each EXIF orientation from 1."""


def open_file(path: Path) -> Source:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    line = _RESOLUTION.search(start)
    if not line or line[1] + line[3] not in _ORIENTATIONS:
        raise damaged(path, "it has no resolution line")
    if b"FORMAT=32-bit_rle_xyze" in start[: line.start()]:
        raise BitispError(f"{path} holds XYZ; save it as RGB")
    height, width, offset = int(line[2]), int(line[4]), line.end()
    check_size(path, width, height)

    def read(index: int, note: Note) -> Samples:
        out = np.empty((height, width, 3), np.float32)
        return imagecodecs.rgbe_decode(path.read_bytes()[offset:], header=False, rle=True, out=out)

    orientation = 1 + _ORIENTATIONS.index(line[1] + line[3])
    return Source(width, height, False, None, read, orientation=orientation)
