"""The fast engine: plain integers of the narrowest type that holds each format."""

from collections.abc import Sequence
from functools import cache, lru_cache, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bitisp.fixed.format import (
    Format,
    Overflow,
    Rounding,
    Word,
    difference_format,
    product_format,
    sum_format,
)
from bitisp.fixed.table import Table
from bitisp.fixed.value import Fixed


@cache
def _dtype(fmt: Format, headroom: int = 0) -> type[np.signedinteger[Any]]:
    bits = 1 + fmt.int_bits + fmt.frac_bits + headroom
    if bits > 64:
        raise OverflowError(f"{fmt} is wider than 64 bits")
    return np.int16 if bits <= 16 else np.int32 if bits <= 32 else np.int64


@lru_cache(maxsize=32)
def _narrow_entries(table: Table) -> NDArray[Any]:
    return table.raw.astype(_dtype(table.fmt))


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

    def _as(self, dtype: type) -> NDArray[Any]:
        # The converted array is kept, because a value that is used once is often used again.
        if self._raw.dtype != dtype:
            self._raw = self._raw.astype(dtype)
        return self._raw

    @staticmethod
    def _aligned(value: "NumpyFixed | Word", dtype: type, shift: int) -> Any:
        raw = value.raw if isinstance(value, Word) else value._as(dtype)
        return raw << shift if shift else raw

    def _combine(self, other: "Self | Word | int", grow: Any, operation: np.ufunc) -> Self:
        operand = Word.integer(other) if isinstance(other, int) else other
        fmt = grow(self.fmt, operand.fmt)
        align = operation is not np.multiply
        a, b = (
            self._aligned(value, _dtype(fmt), align * (fmt.frac_bits - value.fmt.frac_bits))
            for value in (self, operand)
        )
        return type(self)(operation(a, b), fmt)

    def __add__(self, other: Self | Word | int) -> Self:
        return self._combine(other, sum_format, np.add)

    def __sub__(self, other: Self | Word | int) -> Self:
        return self._combine(other, difference_format, np.subtract)

    def __mul__(self, other: Self | Word | int) -> Self:
        return self._combine(other, product_format, np.multiply)

    @classmethod
    def dot(cls, values: Sequence[Self], weights: Sequence[Word]) -> Self:
        terms = list(zip(values, weights, strict=True))
        formats = [product_format(value.fmt, weight.fmt) for value, weight in terms]
        fmt = reduce(sum_format, formats)
        products = (
            value._as(_dtype(fmt)) * (weight.raw << (fmt.frac_bits - product.frac_bits))
            for (value, weight), product in zip(terms, formats, strict=True)
        )
        total = next(products)
        for product in products:
            total += product
        return cls(total, fmt)

    @classmethod
    def lookup(cls, table: Table, index: NDArray[Any]) -> Self:
        return cls(_narrow_entries(table).take(index), table.fmt)

    def requantise(
        self, fmt: Format, rounding: Rounding = "half_up", overflow: Overflow = "saturate"
    ) -> Self:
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
