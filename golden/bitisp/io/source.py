"""What a reader tells about a file, and the guards that all readers share."""

import logging
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import BitispError
from bitisp.io.files import naming
from bitisp.video import MAX_SIDE, Pattern

Note = Callable[[str], None]
Samples = NDArray[Any]
"""One frame as the file holds it: (height, width) or (height, width, channels), with any alpha."""

TIFF_DEPTH = "bitisp significant bits: "
"""Starts the description of a 16-bit TIFF that was scaled up from the depth that follows."""


@dataclass(frozen=True)
class Source:
    """A file's header, and the means to read its frames later."""

    width: int
    height: int
    grey: bool
    """One sample a pixel: a grey picture, or a mosaic."""
    full_scale: int | None
    """The sample that stands for white, or None for floating point."""
    read: Callable[[int, Note], Samples]
    """Reads the frame with this index."""
    frame_count: int = 1
    padding: int = 0
    """How many low bits of a sample are only filler."""
    bare: bool = False
    """The file states no depth, so `full_scale` is only the least that fits."""
    orientation: int = 1
    """As in EXIF."""
    pattern: Pattern | None = None
    black: tuple[float, ...] | None = None
    """For R, G on red rows, G on blue rows, and B."""
    white: int | None = None


def check_size(path: Path, width: int, height: int) -> None:
    """Readers call this as soon as they know the size, before they take any memory."""
    if not (0 < width <= MAX_SIDE and 0 < height <= MAX_SIDE):
        raise BitispError(f"{path} is {width}x{height}, but a side must be 1 to {MAX_SIDE} pixels")


def check_length(path: Path, expected: int) -> None:
    actual = path.stat().st_size
    if actual < expected:
        raise BitispError(f"{path} is cut short: expected {expected} bytes, found {actual}")


def read_array(path: Path, offset: int, dtype: Any, shape: tuple[int, ...]) -> Samples:
    """Uncompressed samples. Read, not mapped, so that a long file does not stay in memory."""
    return np.fromfile(path, dtype, int(np.prod(shape)), offset=offset).reshape(shape)


def damaged(path: Path, cause: object) -> BitispError:
    return BitispError(f"{path} is damaged or cut short: {' '.join(str(cause).split())[:200]}")


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises into one line, and drop its remarks on metadata."""
    codecs = logging.getLogger("imagecodecs")
    disabled, codecs.disabled = codecs.disabled, True
    try:
        with naming(path, "read"), warnings.catch_warnings(action="ignore"):
            try:
                yield
            except BitispError:
                raise
            except MemoryError as error:
                raise BitispError(f"there is not enough memory to read {path}") from error
            except Exception as error:  # decoders raise every type there is on bad data
                if isinstance(error, OSError) and error.errno:
                    raise
                raise damaged(path, error) from error
    finally:
        codecs.disabled = disabled


@contextmanager
def refusing_complaints(path: Path) -> Iterator[None]:
    """For LibRaw and OpenEXR, which report missing pixels by printing, and may then carry on."""
    sys.stderr.flush()
    with tempfile.TemporaryFile() as log, redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
        try:
            for descriptor in saved:
                os.dup2(log.fileno(), descriptor)
            yield
        finally:
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)
            log.seek(0)
            if complaint := log.readline().decode(errors="replace").strip():
                raise damaged(path, complaint.rpartition(": ")[2])
