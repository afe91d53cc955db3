"""Comparisons, and what is chosen by them. All are exact, and the subtractions are the engine's."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed.format import Format, Word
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


def select(condition: Operand, then: Operand, otherwise: Operand) -> Fixed:
    """`then` where `condition` is not zero, in a format that holds both."""
    condition, *choices = _fixed(condition, then, otherwise)
    formats = [x.fmt for x in choices]
    fmt = Format(*map(max, *formats))

    def words(x: Fixed) -> NDArray[Any]:
        finer = fmt.frac_bits - x.fmt.frac_bits
        return x.raw.astype(np.int64) << finer if finer else x.raw

    return type(condition)(np.where(condition.raw, *map(words, choices)), fmt)


def minimum(*operands: Operand) -> Fixed:
    return reduce(lambda a, b: select(is_less(a, b), a, b), _fixed(*operands))


def maximum(*operands: Operand) -> Fixed:
    return reduce(lambda a, b: select(is_less(a, b), b, a), _fixed(*operands))


def absolute(x: Fixed) -> Fixed:
    sign, int_bits, frac_bits = x.fmt
    if not sign:
        return x
    return type(x)(maximum(x, x * -1).raw, Format.unsigned(int_bits + 1, frac_bits))
