"""What white balance adds up: a frame's blocks, and three ways to weigh them."""

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed import Engine, Fixed, Format, Table, Word
from bitisp.video import Frame, Video, site_slices

MEAN = Format.unsigned(16)  # a block sum's top bits
DARK = 1 << 7  # a lesser mean says nothing of the light
CLIPPED_BITS = 5  # nor does a block with a sample whose top bits, this many, are all ones
SQUARE = Format.unsigned(17)
CELLS, CELL_BITS, FIRST_CELL = 32, 3, -1  # the weights' table: eighths of a stop, from -1
SEGMENT_BITS = 5  # log2 and 2**x are interpolated over 32 segments
MANTISSA_BITS = 14

Words = NDArray[np.int64]


def block_sums(frame: Frame, video: Video, side: int) -> Words:
    """(3, rows, columns), leaving out the partial blocks at the right and bottom.

    On a mosaic, each colour's sum is scaled to what a whole block of it would give.
    """
    rows, columns = frame.shape[0] // side, frame.shape[1] // side
    whole = frame[: rows * side, : columns * side]
    if video.kind == "bayer":
        pairs = whole.reshape(rows, side // 2, 2, columns * side).sum(axis=1, dtype=np.uint32)
        cells = pairs.reshape(rows, 2, columns, side // 2, 2).sum(axis=3, dtype=np.int64)
        cells = cells.reshape(2 * rows, 2 * columns)
        r, gr, gb, b = (cells[here] for here in site_slices(video.pattern))
        return np.stack([4 * r, 2 * (gr + gb), 4 * b])
    planes = np.moveaxis(whole, -1, 0)
    bands = planes.reshape(3, rows, side, columns * side).sum(axis=2, dtype=np.uint32)
    return bands.reshape(3, rows, columns, side).sum(axis=3, dtype=np.int64)


def block_means(sums: Words, video: Video, side: int, fx: Engine) -> Fixed:
    sum_bits = video.bits + 2 * (side.bit_length() - 1)
    means = fx(sums, Format.unsigned(sum_bits)).scaled(MEAN.width - sum_bits)
    return means.requantise(MEAN, "floor")


def on_edge(means: Fixed, theta: Word) -> NDArray[np.bool_]:
    """Flag both blocks of each pair for which |c − l|² ≥ θ·|(c + l)/2|²; or else all blocks."""
    flagged = np.zeros(means.raw.shape[1:], bool)
    if flagged[:, 1:].size:
        here, left = means[:, :, 1:], means[:, :, :-1]
        distance = _length_squared(here - left)
        size = _length_squared(here + left).scaled(-2)
        size = size.requantise(Format.unsigned(2 * MEAN.width + 2), "floor")
        edge = (distance - size * theta).raw >= 0
        edge &= (distance.raw > 0) | (theta.raw == 0)
        flagged[:, 1:] |= edge
        flagged[:, :-1] |= edge
    return flagged if flagged.any() else ~flagged


def _length_squared(v: Fixed) -> Fixed:
    squares = v * v
    return squares[0] + squares[1] + squares[2]


def is_telling(frame: Frame, video: Video, side: int, means: Fixed) -> NDArray[np.bool_]:
    _, rows, columns = means.raw.shape
    bands = frame[: rows * side, : columns * side].reshape(rows, side, -1).max(axis=1)
    peaks = bands.reshape(rows, columns, -1).max(axis=2) >> video.bits - CLIPPED_BITS
    return np.all(means.raw >= DARK, axis=0) & (peaks < (1 << CLIPPED_BITS) - 1)


def fourth_powers(means: Fixed) -> Fixed:
    squares = (means * means).scaled(SQUARE.width - 2 * MEAN.width).requantise(SQUARE)
    return squares * squares


def log_ratios(rgb: Fixed, log2: Table) -> tuple[Fixed, Fixed]:
    """log2(G/R) and log2(G/B), given the table of log2(1 + x)."""
    exponent, mantissa = rgb.normalised(MANTISSA_BITS)
    logs = mantissa.scaled(SEGMENT_BITS).interpolate(log2)
    logs = logs + type(rgb)(exponent, Format.unsigned(6))
    return logs[1:2] - logs[:1], logs[1:2] - logs[2:]


def weight_cells(means: Fixed, log2: Table) -> Words:
    """Where each block's weight is: its row is by log2(G/R), and its column by log2(G/B)."""
    index = Format.unsigned((CELLS - 1).bit_length())
    row, column = (
        (stops - FIRST_CELL).scaled(CELL_BITS).requantise(index, "floor").raw[0].astype(np.int64)
        for stops in log_ratios(means, log2)
    )
    return row * CELLS + column
