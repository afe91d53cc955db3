"""The fast engine: plain integers of the narrowest type that holds each format."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bitisp.fixed.format import (
    FLAG,
    Format,
    Overflow,
    Rounding,
    Word,
    as_word,
    check_names,
    difference_format,
    dot_format,
    log2_format,
    product_format,
    sum_format,
)
from bitisp.fixed.table import Table
from bitisp.fixed.value import Fixed, Integers

# Until glibc has seen a large block freed, it hands each strip's memory back to the kernel, and the
# page faults then cost more than the arithmetic. This one is never touched.
np.empty(30 << 20, np.uint8)


@cache
def _dtype(fmt: Format, headroom: int = 0) -> type[np.signedinteger[Any]]:
    bits = 1 + fmt.int_bits + fmt.frac_bits + headroom
    if bits > 64:
        raise OverflowError(f"{fmt} is wider than 64 bits")
    return np.int16 if bits <= 16 else np.int32 if bits <= 32 else np.int64


@lru_cache(maxsize=32)
def _entries(table: Table) -> NDArray[Any]:
    """At least 32 bits wide: narrower is no quicker to fetch, and would be widened to compute."""
    return table.raw.astype(np.promote_types(_dtype(table.fmt), np.int32))


def _bias(raw: NDArray[Any], drop: int, rounding: Rounding) -> Any:
    """What to add so that shifting right by `drop` rounds as named."""
    half = 1 << (drop - 1)
    match rounding:
        case "floor":
            return 0
        case "half_up":
            return half
        case "half_even":
            return half - 1 + ((raw >> drop) & 1)
        case "half_away":
            return half - (raw < 0).astype(raw.dtype)
        case "toward_zero":
            return (raw < 0).astype(raw.dtype) * (2 * half - 1)


class NumpyFixed(Fixed):
    def __init__(self, raw: ArrayLike, fmt: Format) -> None:
        self._raw: NDArray[Any] = np.asarray(raw)
        self.fmt = fmt

    @property
    def raw(self) -> NDArray[Any]:
        return self._raw

    @property
    def shape(self) -> tuple[int, ...]:
        return self._raw.shape

    def _as(self, dtype: type) -> NDArray[Any]:
        # The converted array is kept, because a value that is used once is often used again.
        if self._raw.dtype != dtype:
            self._raw = self._raw.astype(dtype)
        return self._raw

    def _wide_enough(self, dtype: type) -> type:
        """`dtype`, unless the words have 32 bits already: to narrow them would gain nothing."""
        return np.int32 if dtype is np.int16 and self._raw.dtype == np.int32 else dtype

    def __getitem__(self, index: Any) -> Self:
        raw = self._raw[index]
        if raw.ndim and raw.strides[-1] != raw.itemsize:
            raw = raw.astype(_dtype(self.fmt))  # gathered once, as NumPy is slow over gaps
        return type(self)(raw, self.fmt)

    def _combine(
        self,
        other: Self | Word | int,
        grow: Callable[[Format, Format], Format],
        operation: np.ufunc,
    ) -> Self:
        operand = as_word(other)
        fmt = grow(self.fmt, operand.fmt)
        dtype = self._wide_enough(_dtype(fmt))
        a = self._as(dtype)
        b: Any = operand.raw if isinstance(operand, Word) else operand._as(dtype)
        finer = 0 if operation is np.multiply else self.fmt.frac_bits - operand.fmt.frac_bits
        if finer > 0:
            b = b << finer
        elif finer < 0:
            a = a << -finer
        return type(self)(operation(a, b), fmt)

    def __add__(self, other: Self | Word | int) -> Self:
        return self._combine(other, sum_format, np.add)

    def __sub__(self, other: Self | Word | int) -> Self:
        return self._combine(other, difference_format, np.subtract)

    def __mul__(self, other: Self | Word | int) -> Self:
        return self._combine(other, product_format, np.multiply)

    @classmethod
    def dot(cls, values: Sequence[Self], weights: Sequence[Word]) -> Self:
        fmt = dot_format(tuple(v.fmt for v in values), tuple(w.fmt for w in weights))
        dtype = _dtype(fmt)
        products = (
            v._as(dtype) * (w.raw << (fmt.frac_bits - v.fmt.frac_bits - w.fmt.frac_bits))
            for v, w in zip(values, weights, strict=True)
        )
        total = next(products)
        for product in products:
            total += product
        return cls(total, fmt)

    def below(self, other: Self) -> Self:
        if self.fmt.frac_bits != other.fmt.frac_bits:
            return super().below(other)
        b = other._raw if other._raw.ndim else int(other._raw)  # an array would widen the other
        return type(self)(self._raw < b, FLAG)

    def extreme(self, other: Self, *, greater: bool) -> NDArray[Any]:
        return (np.maximum if greater else np.minimum)(self._raw, other._raw)

    def magnitude(self) -> NDArray[Any]:
        return np.abs(self._as(self._wide_enough(_dtype(self.fmt, 1))))

    def rough_log2(self, frac_bits: int) -> Self:
        if self.fmt.width > 24:
            return super().rough_log2(frac_bits)
        raw = np.maximum(self._raw, 1).astype(np.float32).view(np.int32)  # which is just that
        raw >>= 23 - frac_bits
        raw -= 127 << frac_bits
        return type(self)(raw, log2_format(self.fmt, frac_bits))

    @classmethod
    def lookup(cls, table: Table, index: Self | Integers, offset: int = 0) -> Self:
        places = index._places if isinstance(index, Fixed) else index
        if not table.trusted:
            table.check(np.asarray(places), offset)
        return cls(_entries(table)[offset:].take(places, mode="wrap"), table.fmt)  # the quickest

    def mix(self, low: Self, high: Self, fmt: Format, rounding: Rounding = "half_up") -> Self:
        """The same sum as the plain one, but in one array, which then stays in the cache."""
        exact = sum_format(low.fmt, product_format(difference_format(high.fmt, low.fmt), self.fmt))
        drop = exact.frac_bits - fmt.frac_bits
        if low.fmt != high.fmt or min(drop, self.fmt.frac_bits) <= 0 or fmt.width > exact.width:
            return super().mix(low, high, fmt, rounding)
        dtype = _dtype(exact, 1)
        raw = np.asarray(high._as(dtype) - low._as(dtype))
        raw *= self._as(dtype)
        raw += low._as(dtype) << self.fmt.frac_bits
        raw += _bias(raw, drop, rounding)
        raw >>= drop
        return type(self)(raw.clip(dtype(fmt.min_raw), dtype(fmt.max_raw), out=raw), fmt)

    def requantise(
        self, fmt: Format, rounding: Rounding = "half_up", overflow: Overflow = "saturate"
    ) -> Self:
        check_names(rounding, overflow)
        drop = self.fmt.frac_bits - fmt.frac_bits
        int_bits = max(self.fmt.int_bits, fmt.int_bits)
        raw = self._as(_dtype(Format(True, int_bits, self.fmt.frac_bits + max(-drop, 0)), 1))
        if drop > 0:
            raw = np.asarray(raw + _bias(raw, drop, rounding))
            raw >>= drop
        else:
            raw = np.asarray(raw << -drop)
        if overflow == "wrap":
            raw = ((raw - fmt.min_raw) & (fmt.max_raw - fmt.min_raw)) + fmt.min_raw
        else:
            raw.clip(raw.dtype.type(fmt.min_raw), raw.dtype.type(fmt.max_raw), out=raw)
        return type(self)(raw, fmt)
