"""Recovering the integers of y = round((m · x + c) / 2^F) from samples of x and y.

A robust fit in real numbers finds the plane. Under the right integers the rounding errors span at
most one code, which few neighbours of that plane manage, and those few are then tried exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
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
    overflow: Overflow = "saturate"
    round_products: bool = False
    sum_bits: int | None = None
    sum_signed: bool = True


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

    def offsets(self, weights: Ints, frac_bits: int, mode: Mode) -> Iterator[int]:
        """Those that give every sample exactly, the plainest first."""
        one, total = 1 << frac_bits, self.x @ weights
        if mode.round_products:
            total = _rounded(self.x * weights, frac_bits, mode.rounding).sum(axis=1) * one
        inside = self._inside if self._inside.any() else slice(None)
        error = self._level[inside] * one - total[inside]
        bias = 0 if mode.rounding in ("floor", "toward_zero") else one // 2
        low, high = int(error.max()) - bias, int(error.min()) + one - 1 - bias
        if mode.rounding == "toward_zero" and self._level.min() < 0:
            low, high = low - one, high + one
        middle = (low + high) / 2
        plain = [round(middle / (one >> n)) * (one >> n) for n in range(frac_bits + 1)]
        tries = [0, *plain, low, high, low + 1, high + 1]
        span = one * (self.top + 1)
        turns = range(-8, 9) if mode.overflow == "wrap" or mode.sum_bits else [0]
        fitting = [c + n * span for c in tries if low - 1 <= c <= high + 1 for n in turns]
        fitting.sort(key=lambda c: (c % one != 0, abs(c - span // 4) > span // 2, abs(c) // span))
        for offset in dict.fromkeys(fitting):
            if all(
                np.array_equal(self._output(total[some] + offset, frac_bits, mode), self.y[some])
                for some in (np.s_[:: 1 + len(total) // 200], np.s_[:])
            ):
                yield offset

    def _output(self, total: Ints, frac_bits: int, mode: Mode) -> Ints:
        codes = _rounded(total, frac_bits, mode.rounding)
        if mode.sum_bits:
            half = mode.sum_signed << mode.sum_bits - 1
            codes = (codes + half) % (1 << mode.sum_bits) - half
        return codes & self.top if mode.overflow == "wrap" else codes.clip(0, self.top)


@dataclass(frozen=True)
class Solution:
    frac_bits: int
    mode: Mode
    rows: list[list[int]]
    offsets: list[int]


def solve(
    planes: Sequence[Plane], modes: Sequence[Mode], *, offsets: bool = True
) -> Solution | None:
    """The coarsest that fits; of its modes, the first with the fewest fractional offsets."""
    if not all(plane.is_found for plane in planes):
        return None
    for each, frac_bits in product((False, True), range(MOST_FRAC_BITS + 1)):
        tries = [plane.weights(frac_bits, round_products=each) for plane in planes]
        found = []
        for mode in (mode for mode in modes if mode.round_products == each and all(tries)):
            rows = []
            for plane, weights in zip(planes, tries, strict=True):
                exact = (
                    (row.tolist(), offset)
                    for row in weights
                    for offset in plane.offsets(row, frac_bits, mode)
                    if offsets or not offset
                )
                if not (first := next(exact, None)):
                    break
                rows.append(first)
            else:
                found.append(Solution(frac_bits, mode, [r for r, _ in rows], [c for _, c in rows]))
                if not any(c % (1 << frac_bits) for _, c in rows):
                    break
        if found:
            return min(found, key=lambda s: sum(c % (1 << s.frac_bits) != 0 for c in s.offsets))
    return None
