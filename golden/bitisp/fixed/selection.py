"""Comparisons, and what is chosen by them. All are exact, and the subtractions are the engine's."""

from collections.abc import Sequence
from functools import reduce

from bitisp.fixed.format import Format, Word
from bitisp.fixed.sorting import sorting_network
from bitisp.fixed.value import Fixed

Operand = Fixed | Word | int


def _fixed(*operands: Operand) -> list[Fixed]:
    engine = next((type(x) for x in operands if isinstance(x, Fixed)), None)
    if not engine:
        raise TypeError("one of the operands must be a Fixed")
    return [engine.of(x) for x in operands]


def is_less(a: Operand, b: Operand) -> Fixed:
    """1 where a < b, and 0 elsewhere."""
    a, b = _fixed(a, b)
    return a.below(b)


def _alike(*operands: Fixed) -> list[Fixed]:
    """In one format, which holds them all."""
    fmt = Format(*map(max, zip(*(x.fmt for x in operands), strict=True)))
    return [x.held_in(fmt) for x in operands]


def select(condition: Operand, then: Operand, otherwise: Operand) -> Fixed:
    """`then` where `condition` is not zero, in a format that holds both."""
    condition, *choices = _fixed(condition, then, otherwise)
    a, b = _alike(*choices)
    return a.where(condition, b)


def choose(index: Fixed, *choices: Operand) -> Fixed:
    """The choice with this index. Beyond an end lies that end."""
    values = _alike(*_fixed(index, *choices)[1:])
    if not any(value.shape for value in values):
        return index.stacked(values).take(index)
    chosen = values[0]
    for place, value in enumerate(values[1:]):
        chosen = select(is_less(place, index), value, chosen)
    return chosen


def quotient(a: Operand, b: Operand, fmt: Format, *, up: bool = False) -> Fixed:
    """a / b, rounded down or up, and saturated. Where b is not positive, it is the greatest."""
    a, b = _fixed(a, b)
    return a.over(b, fmt, up=up)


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
