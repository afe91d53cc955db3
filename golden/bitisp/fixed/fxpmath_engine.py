"""The defining engine: every sum, product and rounding is done by fxpmath."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import fxpmath
import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike, NDArray

from bitisp.fixed.format import (
    Format,
    Overflow,
    Rounding,
    Word,
    as_word,
    check_names,
    difference_format,
    dot_format,
    product_format,
    sum_format,
)
from bitisp.fixed.value import Fixed

FXP_ROUNDING: dict[Rounding, str] = {
    "half_up": "nearest_posinf",
    "floor": "floor",
    "half_even": "around",
    "half_away": "nearest_away",
    "toward_zero": "trunc",
}

_EXACT_BITS = 53  # fxpmath rounds in float64


def _register(fmt: Format, rounding: Rounding = "floor") -> Fxp:
    """An empty Fxp for `fmt`.

    It is always signed, since fxpmath's uint64 times int64 is a float. It wraps, since fxpmath
    saturates one element at a time in Python; `_checked` shows that it never had to.
    """
    return Fxp(
        None,
        signed=True,
        n_word=1 + fmt.int_bits + fmt.frac_bits,
        n_frac=fmt.frac_bits,
        rounding=FXP_ROUNDING[rounding],
        overflow="wrap",
    )


def _checked(fxp: Fxp) -> Fxp:
    if fxp.status["overflow"] or fxp.status["underflow"]:
        raise OverflowError(f"a value does not fit its format, {fxp.dtype}")
    return fxp


def _loaded(raw: ArrayLike, fmt: Format) -> Fxp:
    """An Fxp of these words. `set_val` would round and wrap them, which is most of a sum's cost."""
    fxp = _register(fmt)
    fxp.val = words = np.asarray(raw, np.int64)
    if words.size and not fmt.min_raw <= words.min() <= words.max() <= fmt.max_raw:
        raise OverflowError(f"a value does not fit its format, {fmt}")
    return fxp


def _stacked(operands: Sequence["FxpFixed | Word"]) -> Fxp:
    """One Fxp, with the operands along its last axis."""
    fmt = Format.signed(
        max(x.fmt.int_bits for x in operands), max(x.fmt.frac_bits for x in operands)
    )
    aligned = [x.raw << (fmt.frac_bits - x.fmt.frac_bits) for x in operands]
    return _loaded(np.stack(aligned, axis=-1), fmt)


class FxpFixed(Fixed):
    def __init__(self, raw: ArrayLike | Fxp, fmt: Format) -> None:
        self.fxp = _checked(raw) if isinstance(raw, Fxp) else _loaded(raw, fmt)
        self.fmt = fmt

    @property
    def raw(self) -> NDArray[Any]:
        return np.asarray(self.fxp.val)

    @classmethod
    def _empty(cls, shape: tuple[int, ...], fmt: Format) -> Self:
        """fxpmath computes on no empty array, such as the blocks of a very small frame."""
        return cls(np.empty(shape, np.int64), fmt)

    def _combine(
        self,
        other: Self | Word | int,
        grow: Callable[[Format, Format], Format],
        operation: Callable[..., Fxp],
    ) -> Self:
        operand = as_word(other)
        fxp = (FxpFixed(operand.raw, operand.fmt) if isinstance(operand, Word) else operand).fxp
        fmt = grow(self.fmt, operand.fmt)
        if 0 in (shape := np.broadcast_shapes(self.shape, np.shape(fxp.val))):
            return self._empty(shape, fmt)
        return type(self)(operation(self.fxp, fxp, out=_register(fmt)), fmt)

    def __add__(self, other: Self | Word | int) -> Self:
        return self._combine(other, sum_format, fxpmath.add)

    def __sub__(self, other: Self | Word | int) -> Self:
        return self._combine(other, difference_format, fxpmath.sub)

    def __mul__(self, other: Self | Word | int) -> Self:
        return self._combine(other, product_format, fxpmath.mul)

    @classmethod
    def dot(cls, values: Sequence[Self], weights: Sequence[Word]) -> Self:
        fmt = dot_format(tuple(v.fmt for v in values), tuple(w.fmt for w in weights))
        return cls(fxpmath.dot(_stacked(values), _stacked(weights), out=_register(fmt)), fmt)

    def requantise(
        self, fmt: Format, rounding: Rounding = "half_up", overflow: Overflow = "saturate"
    ) -> Self:
        check_names(rounding, overflow)
        if self.fmt.width > _EXACT_BITS:
            raise OverflowError(f"fxpmath cannot round {self.fmt} exactly")
        if 0 in self.shape:
            return self._empty(self.shape, fmt)
        roomy = Format.signed(max(self.fmt.int_bits, fmt.int_bits) + 1, fmt.frac_bits)
        rounded = _checked(_register(roomy, rounding).set_val(self.fxp.astype(float))).val
        if overflow == "wrap":
            return type(self)(fxpmath.utils.wrap(rounded, fmt.sign, fmt.width), fmt)
        return type(self)(np.clip(rounded, fmt.min_raw, fmt.max_raw), fmt)
