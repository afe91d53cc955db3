"""Recovering the integers of y = round((m · x + c) / 2^F) from samples of x and y.

A robust fit in real numbers finds the plane. Under the right integers the rounding errors span at
most one code, which few neighbours of that plane manage, and those few are then tried exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed import Format, Overflow, Rounding, load_engine

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
MOST_FRAC_BITS = 16
LEAST_SAMPLES = 24
_NEAR = 2.0  # codes: three products that are each truncated stay within this of their plane
_SUM = 30  # integer bits that hold any sum


@dataclass(frozen=True)
class Mode:
    rounding: Rounding
    round_products: bool = False


@dataclass(frozen=True)
class Range:
    """What is done with a sum that is no code."""

    overflow: Overflow = "saturate"
    sum_bits: int | None = None
    sum_signed: bool = True

    def __call__(self, sums: Ints, top: int) -> Ints:
        if self.sum_bits:
            half = self.sum_signed << self.sum_bits - 1
            sums = (sums + half) % (1 << self.sum_bits) - half
        return sums & top if self.overflow == "wrap" else sums.clip(0, top)


@dataclass(frozen=True)
class Row:
    weights: list[int]
    offset: int
    sums: Ints
    """Rounded, for each sample."""


@dataclass(frozen=True)
class Solution:
    frac_bits: int
    mode: Mode
    range: Range | None
    """None if only the samples that are not clipped fit."""
    rows: list[list[int]]
    offsets: list[int]


def _rounded(raw: Ints, frac_bits: int, rounding: Rounding) -> Ints:
    value = load_engine("numpy")(raw, Format.signed(_SUM, frac_bits))
    return value.requantise(Format.signed(_SUM), rounding).raw.astype(np.int64)


def _minimax(a: Floats, y: Floats, start: Floats) -> Floats:
    """Newton's method on ever higher powers of the error, which near its largest value."""
    fit = start
    for power in (4, 8, 16, 32, 64, 128, 256, 512):
        for _ in range(4):
            error = y - a @ fit
            weights = (np.abs(error) / (np.abs(error).max() or 1)) ** (power / 2 - 1)
            step = np.linalg.lstsq(a * weights[:, None], error * weights)[0] / (power - 1)
            worst = np.abs(error).max()
            fit = fit + step * (np.abs(y - a @ (fit + step)).max() <= 1.05 * worst)
    return fit


class Plane:
    """One output channel: its samples, and the real weights and offset that they lie near."""

    def __init__(self, x: Ints, y: Ints, top: int) -> None:
        self.x, self.y, self.top = x, y, top
        self.fit = np.append(np.zeros(x.shape[1]), np.median(y))
        self._a = np.c_[x, np.ones(len(x))]
        self._unclipped = (y > 0) & (y < top)
        self._inside, self._level = np.zeros(len(x), bool), y
        self.is_found = bool((y == y[0]).all()) or self._find()

    def _find(self) -> bool:
        """From small neighbourhoods, since a sum that wraps is linear only in places."""
        a, y, rng = self._a[self._unclipped], self.y[self._unclipped], np.random.default_rng(0)
        if len(y) < LEAST_SAMPLES:
            return False
        scores = []
        for centre in [None, *rng.integers(len(y), size=24)]:
            near: Any = slice(None)
            if centre is not None:
                near = np.argpartition(np.abs(a - a[centre]).sum(axis=1), 15)[:16]
            for _ in range(5):
                fit = np.linalg.lstsq(a[near], y[near])[0]
                near = np.abs(self._turned(y - a @ fit)) < _NEAR
                near &= np.abs(y - a @ fit) < self.top / 2
                if near.sum() < a.shape[1]:
                    break
            scores.append(((np.abs(self._turned(y - a @ fit)) < _NEAR).sum(), near.sum(), fit))
            if near.all():
                break
        count, _, self.fit = max(scores, key=lambda score: score[:2])
        if count < len(y):
            return False
        # Undo any wrapping.
        turns = np.rint((self._a @ self.fit - self.y) / (self.top + 1)).astype(np.int64)
        self._inside, self._level = self._unclipped, self.y + turns * (self.top + 1)
        if np.linalg.matrix_rank(a) < a.shape[1]:
            return False
        level = self._level[self._inside].astype(float)
        self.mean = np.linalg.lstsq(a, level)[0]
        self.fit = _minimax(a, level, self.mean)
        return True

    def _turned(self, error: Floats) -> Floats:
        return (error + (self.top + 1) / 2) % (self.top + 1) - (self.top + 1) / 2

    def weights(self, frac_bits: int, *, round_products: bool = False) -> list[Ints]:
        """The integer weights, best first, under which the errors could be those of rounding."""
        one, count = 1 << frac_bits, self.x.shape[1]
        if not self._inside.any():
            return [np.zeros(count, np.int64)]
        x, y = self.x[self._inside], self._level[self._inside]
        reach = 1 if frac_bits < 9 else 3 if frac_bits < 13 or round_products else 6
        around = np.array(list(product(range(-reach, reach + 1), repeat=count)))
        centre = (self.mean if round_products else self.fit)[:count]
        tries = np.rint(centre * one).astype(np.int64) + around
        ranked = np.argsort(y - x @ self.fit[:count])
        most = one * (count if round_products else 1)
        for some in (np.r_[ranked[:24], ranked[-24:]], ranked):  # the extremes rule out most
            spread = np.ptp(tries @ x[some].T - y[some] * one, axis=1)
            tries = tries[np.argsort(spread, kind="stable")[: (spread <= most).sum()][:400]]
        return list(tries[:24])

    def rows(self, weights: Ints, frac_bits: int, mode: Mode) -> Iterator[Row]:
        """With each offset that gives every unclipped sample exactly, the plainest first."""
        one, total = 1 << frac_bits, self.x @ weights
        if mode.round_products:
            total = _rounded(self.x * weights, frac_bits, mode.rounding).sum(axis=1) * one
        inside = self._inside if self._inside.any() else slice(None)
        error, span = self._level[inside] * one - total[inside], one * (self.top + 1)
        bias = 0 if mode.rounding in ("floor", "toward_zero") else one // 2
        low, high = int(error.max()) - bias, int(error.min()) + one - 1 - bias
        wraps = bool((self._level != self.y)[inside].any())
        if mode.rounding == "toward_zero" and wraps:
            low, high = low - one, high + one
        plain = [round((low + high) / 2 / (one >> n)) * (one >> n) for n in range(frac_bits + 1)]
        tries = [c for c in (0, *plain, low, high, low + 1, high + 1) if low - 1 <= c <= high + 1]
        tries = [c + turn * span for c in tries for turn in (range(-8, 9) if wraps else [0])]
        tries.sort(key=lambda c: (c % one != 0, wraps * abs(c - span // 4) // (span // 2)))
        # The samples with the most extreme errors rule out most.
        few = np.arange(len(total))[inside][np.argsort(error)[np.r_[:50, -50:0] % len(error)]]
        for offset in dict.fromkeys(tries):
            if np.array_equal(
                _rounded(total[few] + offset, frac_bits, mode.rounding) & self.top, self.y[few]
            ):
                sums = _rounded(total + offset, frac_bits, mode.rounding)
                if np.array_equal(sums[inside] & self.top, self.y[inside]):
                    yield Row(weights.tolist(), offset, sums)


def _solutions(
    planes: Sequence[Plane],
    frac_bits: int,
    modes: Sequence[Mode],
    ranges: Sequence[Range],
    offsets: bool,
) -> Iterator[Solution]:
    tries = [plane.weights(frac_bits, round_products=modes[0].round_products) for plane in planes]
    for mode in modes if all(tries) else ():
        fitting = []
        for plane, weights in zip(planes, tries, strict=True):
            rows = (row for each in weights for row in plane.rows(each, frac_bits, mode))
            fitting.append(list(islice((row for row in rows if offsets or not row.offset), 20)))
            if not fitting[-1]:
                break
        else:
            for kept in [*ranges, None]:
                chosen = [
                    next((r for r in rows if not kept or (kept(r.sums, p.top) == p.y).all()), None)
                    for p, rows in zip(planes, fitting, strict=True)
                ]
                if len(found := [row for row in chosen if row]) == len(planes):
                    yield Solution(
                        frac_bits, mode, kept, [r.weights for r in found], [r.offset for r in found]
                    )
                    break


def solve(
    planes: Sequence[Plane], modes: Sequence[Mode], ranges: Sequence[Range], *, offsets: bool = True
) -> Solution | None:
    """The coarsest that fits; of its modes, the first with the fewest fractional offsets."""

    def plainness(found: Solution) -> tuple[bool, int, bool]:
        """Any rounding with a fractional offset is also a floor, which is what hardware does."""
        fractions = sum(offset % (1 << found.frac_bits) != 0 for offset in found.offsets)
        return not found.range, fractions, fractions > 0 and found.mode.rounding != "floor"

    if not all(plane.is_found for plane in planes):
        return None
    for each, frac_bits in product((False, True), range(MOST_FRAC_BITS + 1)):
        some = [mode for mode in modes if mode.round_products == each]
        if some and (found := list(_solutions(planes, frac_bits, some, ranges, offsets))):
            return min(found, key=plainness)
    return None
