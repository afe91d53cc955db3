"""The fixed-point array that stages compute with."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bitisp.fixed.format import Format, Overflow, Rounding, Word, log2_format
from bitisp.fixed.table import Table


class Fixed(ABC):
    """An array of fixed-point numbers.

    `+`, `-`, `*` and `dot` are exact: the format grows. Only `requantise` loses anything. An
    engine supplies those five; the rest is wiring, which moves bits and is the same in both.
    """

    fmt: Format

    @abstractmethod
    def __init__(self, raw: ArrayLike, fmt: Format) -> None: ...

    @property
    @abstractmethod
    def raw(self) -> NDArray[Any]:
        """The stored integers."""

    @abstractmethod
    def __add__(self, other: "Self | Word | int") -> Self: ...

    @abstractmethod
    def __sub__(self, other: "Self | Word | int") -> Self: ...

    def __rsub__(self, other: Word | int) -> Self:
        word = Word.integer(other) if isinstance(other, int) else other
        return type(self)(word.raw, word.fmt) - self

    @abstractmethod
    def __mul__(self, other: "Self | Word | int") -> Self: ...

    @abstractmethod
    def requantise(
        self, fmt: Format, rounding: Rounding = "half_up", overflow: Overflow = "saturate"
    ) -> Self:
        """Round to the fraction bits of `fmt`, then bring into its range."""

    @classmethod
    @abstractmethod
    def dot(cls, values: Sequence[Self], weights: Sequence[Word]) -> Self:
        """The exact sum of products."""

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.raw[index], self.fmt)

    def scaled(self, power: int) -> Self:
        """Multiply by 2**power by moving the binary point."""
        sign, int_bits, frac_bits = self.fmt
        return type(self)(self.raw, Format(sign, int_bits + power, frac_bits - power))

    def shifted(self, powers: NDArray[Any], fmt: Format) -> Self:
        """Multiply each element by its own power of two, into `fmt`, dropping bits at both ends."""
        left = powers + (fmt.frac_bits - self.fmt.frac_bits)
        raw = self.raw.astype(np.int64) << np.maximum(left, 0) >> np.maximum(-left, 0)
        return type(self)(raw & fmt.max_raw, fmt)

    def split(self) -> tuple[NDArray[Any], Self]:
        """The floor, as plain integers, and the fraction that is left."""
        fraction = Format.unsigned(0, self.fmt.frac_bits)
        return self.raw >> fraction.frac_bits, type(self)(self.raw & fraction.max_raw, fraction)

    def normalised(self, frac_bits: int) -> tuple[NDArray[Any], Self]:
        """(e, m) such that the value is 2**e * (1 + m), with m truncated. Zero gives m = 0."""
        words = np.maximum(self.raw, 1)
        top_bit = np.frexp(words.astype(np.float64))[1] - 1
        if self.fmt.width > 53:  # a float may have rounded it up to a power of two
            top_bit -= words >> top_bit == 0
        exponent = top_bit - self.fmt.frac_bits
        return exponent, self.shifted(-exponent, Format.unsigned(0, frac_bits))

    def rough_log2(self, frac_bits: int) -> Self:
        """Of the raw word: the place of its leading one, and the bits after that. Zero gives 0."""
        exponent, mantissa = self.normalised(frac_bits)
        raw = (exponent + self.fmt.frac_bits << frac_bits) + mantissa.raw
        return type(self)(raw, log2_format(self.fmt, frac_bits))

    def extreme(self, other: Self, *, greater: bool) -> NDArray[Any]:
        """The raw words of the greater or the lesser, of two with the same fraction bits."""
        return np.where(((self - other).raw < 0) == greater, other.raw, self.raw)

    def magnitude(self) -> NDArray[Any]:
        """The raw words of the absolute value."""
        return self.extreme(self * -1, greater=True)

    @classmethod
    def lookup(cls, table: Table, index: NDArray[Any], offset: int = 0) -> Self:
        """The entries at `index + offset`."""
        table.check(np.asarray(index), offset)
        return cls(table.raw[offset:].take(index), table.fmt)

    def mix(self, low: Self, high: Self, fmt: Format, rounding: Rounding = "half_up") -> Self:
        """The point this share of the way from `low` to `high`."""
        return (low + (high - low) * self).requantise(fmt, rounding)

    def interpolate(self, table: Table, first: NDArray[Any] | int = 0) -> Self:
        """Read `table` at the fractional position `first + self`."""
        whole, fraction = self.split()
        index = whole + np.asarray(first, np.intp)
        return fraction.mix(self.lookup(table, index), self.lookup(table, index, 1), table.fmt)
