"""DNG and camera raws, through LibRaw: the active area's mosaic, in the sensor's own order."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bitisp.errors import BitispError, require
from bitisp.io.source import Note, Samples, Source, check_size, damaged, refusing_complaints
from bitisp.video import PATTERNS


def open_file(path: Path) -> Source:
    with _unpacked(path) as raw:
        if raw.raw_image.ndim != 2 or np.shape(raw.raw_pattern) != (2, 2):
            raise BitispError(f"{path} is not a 2x2 Bayer mosaic")
        height, width = raw.raw_image_visible.shape
        top, left = raw.sizes.top_margin, raw.sizes.left_margin
        colours = [raw.raw_color(top + y, left + x) for y in (0, 1) for x in (0, 1)]
        name = "".join(chr(raw.color_desc[colour]) for colour in colours).lower()
        if name not in PATTERNS:
            raise BitispError(f"{path} has a {name.upper()} filter, not a Bayer one")
        phase = PATTERNS.index(name)
        black = tuple(raw.black_level_per_channel[colours[site ^ phase]] for site in range(4))
        # LibRaw's own figure is often just the top of the word; the camera's is where it clips.
        stated = [level for level in raw.camera_white_level_per_channel or () if level > max(black)]
        white = min([raw.white_level, *stated])
        full_scale = (1 << raw.white_level.bit_length()) - 1

    def read(index: int, note: Note) -> Samples:
        with _unpacked(path) as raw:
            return np.minimum(raw.raw_image_visible, full_scale)  # what is above white is white

    return Source(
        width, height, True, full_scale, read, pattern=PATTERNS[phase], black=black, white=white
    )


@contextmanager
def _unpacked(path: Path) -> Iterator[Any]:
    rawpy = require("rawpy", extra="raw")
    with rawpy.RawPy() as raw:
        try:
            with refusing_complaints(path):
                raw.open_file(str(path))
                check_size(path, raw.sizes.raw_width, raw.sizes.raw_height)
                raw.unpack()
        except rawpy.LibRawFileUnsupportedError as error:
            raise BitispError(f"{path} is not a camera raw that LibRaw knows") from error
        except rawpy.LibRawError as error:
            cause = error.args[0]
            raise damaged(path, cause.decode() if isinstance(cause, bytes) else cause) from error
        yield raw
