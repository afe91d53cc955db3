"""Pixels as they go through the pipes to and from the harness."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.video import Frame

Pixels = NDArray[Any]
"""(count, 4): three channels, and the flags."""

SOF, EOL, EOF = 1, 2, 4
UNDEFINED = 8
"""Of an output pixel of VHDL: its first channel had a U, X or Z. The others' bits follow."""
THEN_RESET, THEN_CHANGE = 8, 16
"""Once this pixel is taken: reset the design; or let it drain, and give it other settings."""
TIMED = 32
"""The pixel counts for the throughput."""
END = 1 << 15
"""No pixel, but the end of those that are compared."""
CHUNK = 1 << 16


def packed(frame: Frame) -> Iterator[Pixels]:
    """In strips of (rows, width, 4)."""
    height, width = frame.shape[:2]
    rows = max(1, CHUNK // width)
    for top in range(0, height, rows):
        strip = np.atleast_3d(frame[top : top + rows])
        pixels = np.zeros((len(strip), width, 4), np.promote_types(frame.dtype, np.uint16))
        for channel in range(strip.shape[2]):
            pixels[..., channel] = strip[..., channel]
        pixels[:, -1, 3] = EOL
        pixels[0, 0, 3] |= SOF * (top == 0)
        pixels[-1, -1, 3] |= EOF * (top + rows >= height)
        yield pixels


def lines_of(frame: Frame) -> Pixels:
    """(height, width, 4)"""
    return np.concatenate([*packed(frame)])


def code_type(bits: int) -> type:
    """What holds codes of this depth: beyond 32 bits, Python's own integers."""
    return np.uint16 if bits <= 16 else np.uint32 if bits <= 32 else object


def from_words(words: NDArray[np.uint16]) -> Pixels:
    """(count, 4, parts): each word in parts of 16 bits, the lowest first."""
    kind = code_type(16 * words.shape[2])
    if kind is not object:
        return words.view(kind)[..., 0]
    return (words.astype(object) << 16 * np.arange(words.shape[2], dtype=object)).sum(axis=2)


def differences(actual: NDArray[Any], expected: NDArray[Any]) -> NDArray[Any]:
    """Exact, at any depth."""
    kind = np.result_type(actual, expected, np.int16)
    return actual.astype(kind) - expected.astype(kind)
