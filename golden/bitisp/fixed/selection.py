"""Comparisons, and what is chosen by them. All are exact, and the subtractions are the engine's."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed.format import Format, Word
from bitisp.fixed.sorting import sorting_network
from bitisp.fixed.value import Fixed

Operand = Fixed | Word | int


def _fixed(*operands: Operand) -> list[Fixed]:
    engine = next((type(x) for x in operands if isinstance(x, Fixed)), None)
    if not engine:
        raise TypeError("one of the operands must be a Fixed")
    words = (Word.integer(x) if isinstance(x, int) else x for x in operands)
    return [engine(x.raw, x.fmt) if isinstance(x, Word) else x for x in words]


def is_less(a: Operand, b: Operand) -> Fixed:
    """1 where a < b, and 0 elsewhere."""
    a, b = _fixed(a, b)
    return type(a)((a - b).raw < 0, Format.unsigned(1))


def _alike(*operands: Fixed) -> list[Fixed]:
    """In one format, which holds them all."""
    fmt = Format(*map(max, zip(*(x.fmt for x in operands), strict=True)))

    def words(x: Fixed) -> NDArray[Any]:
        finer = fmt.frac_bits - x.fmt.frac_bits
        if not x.raw.ndim:
            return np.array(int(x.raw) << finer, np.int32 if fmt.width < 32 else np.int64)
        return x.raw.astype(np.int64) << finer if finer else x.raw

    return [type(x)(words(x), fmt) for x in operands]


def select(condition: Operand, then: Operand, otherwise: Operand) -> Fixed:
    """`then` where `condition` is not zero, in a format that holds both."""
    condition, *choices = _fixed(condition, then, otherwise)
    a, b = _alike(*choices)
    return type(a)(np.where(condition.raw, a.raw, b.raw), a.fmt)


def _extreme(operands: Sequence[Operand], *, greater: bool) -> Fixed:
    def of_two(a: Fixed, b: Fixed) -> Fixed:
        return type(a)(a.extreme(b, greater=greater), a.fmt)

    return reduce(of_two, _alike(*_fixed(*operands)))


def minimum(*operands: Operand) -> Fixed:
    return _extreme(operands, greater=False)


def maximum(*operands: Operand) -> Fixed:
    return _extreme(operands, greater=True)


def clamp(x: Operand, least: Operand, greatest: Operand) -> Fixed:
    return minimum(maximum(x, least), greatest)


def absolute(x: Fixed) -> Fixed:
    sign, int_bits, frac_bits = x.fmt
    return type(x)(x.magnitude(), Format.unsigned(int_bits + 1, frac_bits)) if sign else x


def distance(a: Fixed, b: Fixed) -> Fixed:
    """|a − b|, which is one bit narrower than `absolute` would make it."""
    difference = a - b
    return type(a)(difference.magnitude(), difference.fmt._replace(sign=False))


def sum_of(*terms: Fixed) -> Fixed:
    """In pairs, so that the format grows no more than it must."""
    half = len(terms) // 2
    return sum_of(*terms[:half]) + sum_of(*terms[half:]) if half else terms[0]


def ordered(*operands: Fixed) -> list[Fixed]:
    """The least first, for each element."""
    values = list(operands)
    for i, j in sorting_network(len(values)):
        values[i], values[j] = minimum(values[i], values[j]), maximum(values[i], values[j])
    return values
