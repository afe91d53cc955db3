"""Both engines against exact rational arithmetic."""

import math
import operator
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from fxpmath import Fxp

from bitisp.fixed import ENGINES, ROUNDINGS, Format, Table, Word, load_engine

U, S = Format.unsigned, Format.signed
HALF = Fraction(1, 2)
EXACT = {
    "floor": math.floor,
    "toward_zero": math.trunc,
    "half_even": round,
    "half_up": lambda x: math.floor(x + HALF),
    "half_away": lambda x: math.floor(abs(x) + HALF) * (1 if x > 0 else -1),
}
SMALL = [U(3), U(0, 3), U(2, 3), S(0, 2), S(3), S(2, 3), U(4, -1), S(-1, 4)]
# On both sides of where the NumPy engine changes from 16 bits to 32, and from 32 to 64.
WIDE = [kind(width - 4, 4) for kind in (U, S) for width in (14, 15, 16, 30, 31, 32)]


@pytest.fixture(params=ENGINES)
def fx(request):
    return load_engine(request.param)


def words(fmt):
    """Every word of a small format; of a wide one, those near zero and near its ends."""
    low, high = fmt.min_raw, fmt.max_raw
    near = {centre + step for centre in (low, 0, high) for step in range(-34, 35)}
    return np.array(sorted(word for word in near if low <= word <= high))


def real(raw, fmt):
    return int(raw) * Fraction(2) ** -fmt.frac_bits


def reals(value):
    assert value.fmt.min_raw <= value.raw.min() and value.raw.max() <= value.fmt.max_raw
    return [real(raw, value.fmt) for raw in value.raw.flat]


@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_every_rounding_and_overflow(fx, rounding, overflow):
    targets = [U(10), S(11, 4), S(12, 3), U(15), U(12, 19), S(28, 1)]
    for source, target in [*product(SMALL, SMALL), *product(WIDE, targets)]:
        low, high = target.min_raw, target.max_raw
        rounded = [EXACT[rounding](real(w, source) / real(1, target)) for w in words(source)]
        if overflow == "wrap":
            expected = [(word - low) % 2**target.width + low for word in rounded]
        else:
            expected = [min(max(word, low), high) for word in rounded]
        out = fx(words(source), source).requantise(target, rounding, overflow)
        assert (out.fmt, out.raw.tolist()) == (target, expected), f"{source} to {target}"


@pytest.mark.parametrize("target", [U(2), U(1, 1), S(1), S(0, 2)], ids=str)
def test_the_clip_is_fxpmaths_own_saturation(fx, target):
    source = S(3, 3)
    sizes = {"signed": target.sign, "n_word": target.width, "n_frac": target.frac_bits}
    theirs = Fxp(words(source) / 8, **sizes, rounding="nearest_posinf", overflow="saturate")
    assert theirs.status["overflow"] and theirs.status["underflow"]
    assert fx(words(source), source).requantise(target).raw.tolist() == theirs.val.tolist()


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
def test_operations_are_exact(fx, operation):
    for a, b in [*product(SMALL, SMALL), *product(WIDE, [U(1), S(0, 1), S(11, 4), U(12, 4)])]:
        xs, ys = (w if len(w) <= 16 else np.r_[w[:3], w[-3:], 0, 1] for w in map(words, (a, b)))
        expected = [operation(real(x, a), real(y, b)) for x, y in product(xs, ys)]
        assert reals(operation(fx(xs[:, None], a), fx(ys, b))) == expected, f"{a}, {b}"
        for y in (b.min_raw, b.max_raw):
            expected = [operation(real(x, a), real(y, b)) for x in xs]
            assert reals(operation(fx(xs, a), Word(y, b))) == expected, f"{a}, word of {b}"


@pytest.mark.parametrize("integer", [0, 1, -1, -4, 4, 1025, -32768])
def test_plain_integers_as_operands(fx, integer):
    value = fx(words(S(2, 3)), S(2, 3))
    for operation in (operator.add, operator.sub, operator.mul):
        assert reals(operation(value, integer)) == [operation(x, integer) for x in reals(value)]


@pytest.mark.parametrize(
    ("a", "operation", "b", "grown"),
    [
        (U(3, 1), operator.add, U(2, 4), U(4, 4)),
        (U(3, 1), operator.add, S(2, 0), S(4, 1)),
        (U(3, 1), operator.sub, U(2, 4), S(3, 4)),
        (U(3, 1), operator.sub, S(3, 0), S(4, 1)),
        (U(3, 1), operator.mul, U(2, 4), U(5, 5)),
        (U(10), operator.mul, S(3, 9), S(13, 9)),
        (S(3, 1), operator.mul, S(2, 4), S(6, 5)),  # −8 × −4 needs the extra bit
    ],
)
def test_growth_rules(fx, a, operation, b, grown):
    assert operation(fx([1], a), fx([1], b)).fmt == grown


@pytest.mark.parametrize(
    ("formats", "weight_formats"),
    [
        ([U(10)] * 3, [S(3, 9)] * 3),
        ([U(12)] * 3, [S(7, 16)] * 3),
        ([U(2, 3), S(4), S(0, 1)], [S(1), U(0, 4), S(2, 2)]),
        ([S(15, 4)], [S(2, 15)]),
    ],
)
def test_dot_is_exact_at_the_extremes(fx, formats, weight_formats):
    rows = list(product(*((f.min_raw, 1, f.max_raw) for f in formats)))
    values = [fx(column, f) for column, f in zip(np.array(rows).T, formats, strict=True)]
    for weights in product(*((Word(f.min_raw, f), Word(f.max_raw, f)) for f in weight_formats)):
        factors = [real(weight.raw, weight.fmt) for weight in weights]
        expected = [sum(map(operator.mul, map(real, row, formats), factors)) for row in rows]
        assert reals(fx.dot(values, weights)) == expected


def test_operands_are_left_as_they_were(fx):
    raw = np.arange(-8, 8, dtype=np.int16)
    value, share = fx(raw, S(2, 1)), fx(np.ones(16, np.int16), U(0, 1))
    value.requantise(U(1, 1), "floor")
    fx.dot([value, value], [Word(1, U(1))] * 2)
    share.mix(value, value, S(1))
    assert raw.tolist() == value.raw.tolist() == list(range(-8, 8))
    assert share.raw.tolist() == [1] * 16


@pytest.mark.parametrize("share_fmt", [U(0, 2), U(1, 2), U(1)], ids=str)
@pytest.mark.parametrize("high_fmt", [S(1, 1), U(1, 2)], ids=str)
@pytest.mark.parametrize("out", [S(1, 1), U(1), S(2, 3), S(20, 1)], ids=str)
def test_mix_rounds_half_up_and_saturates(fx, share_fmt, high_fmt, out):
    formats = (share_fmt, S(1, 1), high_fmt)
    rows = list(product(*map(words, formats)))
    share, low, high = (fx(c, f) for c, f in zip(np.array(rows).T, formats, strict=True))
    exact = (a + (b - a) * t for t, a, b in (map(real, row, formats) for row in rows))
    expected = np.clip(
        [EXACT["half_up"](x / real(1, out)) for x in exact], out.min_raw, out.max_raw
    )
    assert share.mix(low, high, out).raw.tolist() == expected.tolist()


def test_interpolation_from_the_middle_of_a_signed_table(fx):
    entries = [-100, 7, 0, -3, 90]
    position = fx(words(S(1, 3)), S(1, 3))
    out = position.interpolate(Table("t", S(7), np.array(entries)), first=2)
    expected = np.floor(np.interp(position.raw / 8, range(-2, 3), entries) + 0.5)
    assert out.raw.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("given", "fmt"), [(U(52), U(26)), (U(50, -24), U(25, 1)), (U(9, 7), U(5))]
)
def test_a_root_is_rounded_down_on_both_sides_of_a_square(fx, given, fmt):
    finer = Fraction(2) ** (2 * fmt.frac_bits - given.frac_bits)
    near = [int(n * n / finer) + step for n in words(fmt).tolist() for step in (-1, 0, 1)]
    raw = [given.max_raw, *(word for word in near if 0 <= word <= given.max_raw)]
    assert fx(raw, given).root(fmt).raw.tolist() == [math.isqrt(int(w * finer)) for w in raw]


def test_wiring(fx):
    value = fx(words(U(3, 2))[1:], U(3, 2))
    exact = reals(value)
    assert reals(value[::3]) == exact[::3]
    assert reals(value.scaled(-5)) == [x / 32 for x in exact]
    exponent, mantissa = value.normalised(4)
    assert (2.0**exponent * (1 + mantissa.raw / 16)).tolist() == exact
    whole, fraction = (value - 4).split()
    assert list(zip(whole, reals(fraction), strict=True)) == [divmod(x - 4, 1) for x in exact]


def test_the_defining_engine_refuses_what_it_cannot_hold():
    fx = load_engine("fxpmath")
    for raw, fmt in ((8, U(3)), (-1, U(3)), (-9, S(3))):
        with pytest.raises(OverflowError):
            fx([0, raw], fmt)
    with pytest.raises(OverflowError):
        fx([1], U(50, 4)).requantise(U(10))
    for index in (-1, 2):
        with pytest.raises(IndexError):
            fx.lookup(Table("t", U(3), np.array([1, 2])), np.array([index]))
