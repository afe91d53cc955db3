"""Camera raws, through LibRaw: the active area's mosaic, in the sensor's own order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bitisp.errors import BitispError, require
from bitisp.io.readers import native
from bitisp.io.source import Note, Samples, Source, Unread, check_size, damaged
from bitisp.video import PATTERNS, Pattern

Area = tuple[slice, slice]


def open_file(path: Path) -> Source:
    require("rawpy", extra="raw")
    (height, width), pattern, black, matrix, white, top = native.decode(_header, path)

    def read(index: int, note: Note) -> Samples:
        return read_area(path, top, None, note)

    source = Source(width, height, True, top, read, pattern=pattern, black=black, white=white)
    return replace(source, xyz_to_camera=matrix)


def bayer_pattern(path: Path, name: str) -> Pattern:
    for pattern in PATTERNS:
        if pattern == name.lower():
            return pattern
    raise BitispError(f"{path} has a {name.upper()} filter, not a Bayer one")


def _header(path: Path) -> tuple[tuple[int, int], Pattern, tuple[float, ...], Samples, int, int]:
    with _unpacked(path) as raw:
        if raw.raw_image.ndim != 2 or np.shape(raw.raw_pattern) != (2, 2):
            raise BitispError(f"{path} is not a 2x2 Bayer mosaic")
        top, left = raw.sizes.top_margin, raw.sizes.left_margin
        colours = [raw.raw_color(top + y, left + x) for y in (0, 1) for x in (0, 1)]
        pattern = bayer_pattern(path, "".join(chr(raw.color_desc[colour]) for colour in colours))
        phase = PATTERNS.index(pattern)
        black = tuple(raw.black_level_per_channel[colours[site ^ phase]] for site in range(4))
        return raw.raw_image_visible.shape, pattern, black, raw.rgb_xyz_matrix[:3], *_white(raw)


def white_and_full_scale(path: Path) -> tuple[int, int]:
    with _unpacked(path) as raw:
        return _white(raw)


def _white(raw: Any) -> tuple[int, int]:
    # LibRaw's own figure is often just the top of the word; the camera's is where it clips.
    black = max(raw.black_level_per_channel)
    stated = [level for level in raw.camera_white_level_per_channel or () if level > black]
    return min([raw.white_level, *stated]), (1 << raw.white_level.bit_length()) - 1


def read_area(path: Path, full_scale: int, area: Area | None, note: Note) -> Samples:
    """This area, or the one that LibRaw finds."""
    return clipped(path, native.decode(_samples, path, area), full_scale, note)


def clipped(path: Path, codes: Samples, full_scale: int, note: Note) -> Samples:
    """What is above white is white."""
    if codes.max() > full_scale:
        note(Unread(f"{path}: samples above the full scale of {full_scale} are clipped"))
    return np.minimum(codes, full_scale, out=codes)


def _samples(path: Path, area: Area | None) -> Samples:
    with _unpacked(path) as raw:
        codes = raw.raw_image[area] if area else raw.raw_image_visible
        return np.array(codes[..., :3] if codes.ndim == 3 else codes)


@contextmanager
def _unpacked(path: Path) -> Iterator[Any]:
    rawpy = require("rawpy", extra="raw")
    with rawpy.RawPy() as raw:
        try:
            raw.open_file(str(path))
            check_size(path, raw.sizes.raw_width, raw.sizes.raw_height)
            raw.unpack()
        except rawpy.LibRawFileUnsupportedError as error:
            raise BitispError(f"{path} is not a camera raw that LibRaw knows") from error
        except rawpy.LibRawUnsufficientMemoryError as error:
            raise MemoryError from error
        except rawpy.LibRawError as error:
            cause = error.args[0]
            raise damaged(path, cause.decode() if isinstance(cause, bytes) else cause) from error
        yield raw
