"""What a stage can add up over a frame. Each takes the values of one strip at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed.format import Format, Word
from bitisp.fixed.value import Fixed

PIXEL_BITS = 28
"""No frame has more than 2**28 pixels."""
Part = NDArray[Any]


@dataclass(frozen=True)
class Accumulator(ABC):
    value: Fixed

    @property
    def fmt(self) -> Format:
        """Of the result."""
        return _grown(self.value.fmt, PIXEL_BITS)

    @abstractmethod
    def of_strip(self) -> Part: ...

    def joined(self, so_far: Part, strip: Part) -> Part:
        return so_far + strip

    def results(self, whole: Part) -> Sequence[Part]:
        return [whole]


class Sum(Accumulator):
    """Of the whole frame."""

    def of_strip(self) -> Part:
        raw = self.value.raw
        return np.asarray(np.count_nonzero(raw) if raw.dtype == bool else raw.sum(dtype=np.int64))


class Least(Accumulator):
    """The least value in the frame."""

    @property
    def fmt(self) -> Format:
        return self.value.fmt

    def of_strip(self) -> Part:
        return np.asarray(self.value.raw.min(), np.int64)

    def joined(self, so_far: Part, strip: Part) -> Part:
        return np.minimum(so_far, strip)


@dataclass(frozen=True)
class Histogram(Accumulator):
    """How many pixels fall in each bin, or the sum of their weights. `value` is the bin's index."""

    shape: tuple[int, ...]
    weight: Fixed | None = None

    @property
    def fmt(self) -> Format:
        return _grown(self.weight.fmt if self.weight else Format.unsigned(1), PIXEL_BITS)

    def of_strip(self) -> Part:
        weights = self.weight.broadcast(self.value.shape).raw.ravel() if self.weight else None
        counts = np.bincount(self.value._places.ravel(), weights, prod(self.shape))
        return counts.astype(np.int64, copy=False).reshape(self.shape)


@dataclass(frozen=True)
class ZoneSums(Accumulator):
    """A sum for each zone of a grid. `y` is a column and `x` a row of zones, and neither falls."""

    y: Fixed
    x: Fixed
    shape: tuple[int, int]

    def of_strip(self) -> Part:
        down, across = (
            np.searchsorted(zones.raw.ravel(), np.arange(count + 1))
            for zones, count in zip((self.y, self.x), self.shape, strict=True)
        )
        raw = self.value.raw
        if not raw.ndim:
            return np.outer(np.diff(down), np.diff(across)) * raw
        sums = np.zeros(self.shape, np.int64)
        for row, column in np.ndindex(self.shape):
            if down[row] < down[row + 1]:
                zone = raw[down[row] : down[row + 1], across[column] : across[column + 1]]
                sums[row, column] = zone.sum(dtype=np.int64)
        return sums


@dataclass(frozen=True)
class BlockSums(Accumulator):
    """A sum for each square block. The partial ones at the right and the bottom are left out."""

    side: int
    """A power of two: the stage's `colour_block`."""

    @property
    def fmt(self) -> Format:
        return _grown(self.value.fmt, 2 * (self.side.bit_length() - 1))

    def _bands(self) -> Part:
        """(rows of blocks, lines, pixels)."""
        rows, columns = (length // self.side for length in self.value.shape)
        whole = self.value.raw[: rows * self.side, : columns * self.side]
        return whole.reshape(rows, self.side, columns * self.side)

    def _blocks(self, lines: Part, *inner: int) -> Part:
        return lines.reshape(*lines.shape[:-1], lines.shape[-1] // self.side, *inner)

    @property
    def _dtype(self) -> type:
        """For the sum down a column."""
        return np.int32 if self.value.fmt.width + self.side.bit_length() <= 32 else np.int64

    def of_strip(self) -> Part:
        lines = self._bands().sum(axis=1, dtype=self._dtype)
        return self._blocks(lines, self.side).sum(axis=-1, dtype=np.int64)

    def joined(self, so_far: Part, strip: Part) -> Part:
        return np.concatenate([so_far, strip])


class BlockPeaks(BlockSums):
    """The greatest value in each block."""

    @property
    def fmt(self) -> Format:
        return self.value.fmt

    def of_strip(self) -> Part:
        return self._blocks(self._bands().max(axis=1), self.side).max(axis=-1)


@dataclass(frozen=True)
class SiteSums(BlockSums):
    """Four results: in each block of a mosaic, the sums of R, Gr, Gb and B."""

    pattern: Word

    @property
    def fmt(self) -> Format:
        return _grown(super().fmt, -2)

    def of_strip(self) -> Part:
        bands, half = self._bands(), self.side // 2
        lines = bands.reshape(len(bands), half, 2, bands.shape[-1]).sum(axis=1, dtype=self._dtype)
        return self._blocks(lines, half, 2).sum(axis=-2, dtype=np.int64)

    def results(self, whole: Part) -> Sequence[Part]:
        places = (divmod(site ^ self.pattern.raw, 2) for site in range(4))
        return [whole[:, row, :, column] for row, column in places]


def results(accumulators: Sequence[Accumulator], wholes: Sequence[Part]) -> list[Fixed]:
    pairs = zip(accumulators, wholes, strict=True)
    return [type(a.value)(raw, a.fmt) for a, whole in pairs for raw in a.results(whole)]


def of_one_strip(accumulators: Sequence[Accumulator]) -> list[Fixed]:
    """Their results, if they were given the whole frame."""
    return results(accumulators, [accumulator.of_strip() for accumulator in accumulators])


def _grown(fmt: Format, bits: int) -> Format:
    return fmt._replace(int_bits=fmt.int_bits + bits)
