"""How much a dump's bytes are like a picture, under one packing and row length.

Neighbours in a picture are alike, and are less so under a wrong reading. Every reading is tried on
the same few pieces of the file, so the cost does not grow with its size.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bitisp.io.readers.layout import Layout
from bitisp.io.readers.packing import unpack
from bitisp.io.source import Samples

_PIECES, _PIECE_BYTES, _SPAN = 384, 60, 1 << 25
_LEAST_ROWS, _LEAST_PITCH = 8, 16
_SMOOTH = 1 / 128
"""A step of this share of the mean level is as good as none."""


@dataclass(frozen=True)
class Reading:
    layout: Layout
    pitch: int
    roughness: float
    """The mean log2 of the step to a neighbour, as a share of the level there."""

    @property
    def is_picture(self) -> bool:
        return self.roughness < -2  # noise has about -1


def can_judge(data: Samples, pitch: int) -> bool:
    return pitch >= _LEAST_PITCH and len(data) >= _LEAST_ROWS * pitch


def measure(data: Samples, layout: Layout, pitch: int) -> Reading:
    """Padding is measured too, so that each packing has to explain the same bytes."""
    pieces = _pieces(data, pitch, replace(layout, width=2).row_bytes)
    words = unpack(pieces.reshape(-1, pieces.shape[2]), layout).reshape(3, pieces.shape[1], -1)
    split = (
        (layout.word == "bytes" or layout.is_dense)
        and layout.fields % 2
        and _are_halves(pieces[:2])
    )
    joined = layout.group == (1, 2) and _are_two_samples(words[0], words[2])
    levels = words.astype(np.float32)
    levels /= np.maximum(levels.sum(axis=0).mean(axis=1, keepdims=True) / 3, 1)
    top, middle, bottom = levels

    def rough(one: Samples, other: Samples) -> float:
        return float(np.log2(np.abs(one - other) + _SMOOTH).mean()) if one.size else 0

    if layout.mosaic:  # greens touch at their corners, on one diagonal or the other
        left, right = np.s_[:, :-1:2], np.s_[:, 1::2]
        next_row = min(rough(top[left], middle[right]), rough(top[right], middle[left]))
    else:
        next_row = rough(top, middle)
    across = rough(top[:, 2 * layout.fields :], top[:, : -2 * layout.fields])
    return Reading(layout, pitch, (across + rough(top, bottom) + next_row) / 3 + 2 * split + joined)


def _are_halves(pieces: Samples) -> bool:
    """Whether every other byte is many times smaller. Of samples, green would be in both sets."""
    even, odd = (pieces[..., start::2].mean(axis=(0, 2)) for start in (0, 1))
    return bool(np.mean(8 * np.minimum(even, odd) < np.maximum(even, odd)) > 0.5)


def _are_two_samples(words: Samples, neighbours: Samples) -> bool:
    """Where a true word's high byte changes, its low byte jumps. A second sample would not."""
    high, low = words >> 8, (words & 255).astype(np.int16)
    changed = high != neighbours >> 8
    jumps = np.abs(low - (neighbours & 255))[changed]
    if len(jumps) < 100 or (high == low).all():
        return False
    return bool(0 < jumps.mean() < min(24, low[changed].mean() / 3))


def _places(size: int) -> Samples:
    """Spread evenly, but in step with no row length."""
    return np.sort(np.arange(_PIECES) * 0.6180339887 % 1 * min(size, _SPAN)).astype(np.int64)


def _pieces(data: Samples, pitch: int, group: int) -> Samples:
    """Pieces of three successive rows, from all over the file: (3, pieces, bytes)."""
    length = min(pitch, _PIECE_BYTES)
    row, column = np.divmod(_places(len(data)), pitch)
    row = np.minimum(row, len(data) // pitch - 3).clip(0) // 2 * 2
    column = (column - length // 2).clip(0, pitch - length) // group * group
    return sliding_window_view(data, length)[(row + np.arange(3)[:, None]) * pitch + column]


def likely_pitches(data: Samples, layout: Layout) -> list[int]:
    """Of the row lengths that divide the file, the few at which bytes repeat best."""
    size, shortest = len(data), min(layout.width, layout.height) * layout.fields // 2
    lengths = np.arange(max(_LEAST_PITCH, shortest), 4 * layout.row_bytes + 257)
    lengths = lengths[(size % lengths == 0) & (lengths * _LEAST_ROWS <= size)]
    if not len(lengths):
        return []
    windows = sliding_window_view(data, _LEAST_PITCH)
    starts = _places(len(windows) - 2 * lengths[-1])
    here = windows[starts].astype(np.float32)
    steps = np.log2(1 + np.abs(here - windows[starts + 2 * lengths[:, None]])).mean(axis=(1, 2))
    return lengths[np.argsort(steps, kind="stable")[:3]].tolist()
