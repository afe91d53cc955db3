import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitisp import BitispError
from bitisp.fixed import Format, Table
from bitisp.fixed.matrix import snap_rows


def test_a_format_knows_its_range():
    signed, unsigned = Format.signed(3, 9), Format.unsigned(2, 14)
    assert (str(signed), signed.width, signed.min_raw, signed.max_raw) == ("S3.9", 13, -4096, 4095)
    assert (str(unsigned), unsigned.min_raw, unsigned.max_raw) == ("U2.14", 0, 65535)


def test_constants_round_half_up():
    values = [-2, -0.375, -0.125, 0.125, 0.375, 1.87]
    assert Format.signed(1, 2).quantise(values, name="x").tolist() == [-8, -1, 0, 1, 2, 7]


@pytest.mark.parametrize("value", [1.875, -2.13, np.nan, np.inf])
def test_a_constant_is_never_clipped(value):
    with pytest.raises(BitispError, match=r"gain: .* S1\.2, whose range is -2 to 1\.75"):
        Format.signed(1, 2).quantise([0, value], name="gain")


@given(st.floats(-2, 2), st.floats(-2, 2), st.integers(0, 16))
def test_a_row_that_sums_to_one_still_does(a, b, frac_bits):
    row = [a, b, 1 - a - b]
    (snapped,) = snap_rows([row], Format.signed(3, frac_bits), name="m") * 2**frac_bits
    assert snapped.sum() == 2**frac_bits and (snapped % 1 == 0).all()
    assert np.abs(snapped - np.multiply(row, 2**frac_bits)).max() <= 2 / 3 + 1e-9


def test_memory_words_are_masked_with_the_first_column_lowest():
    table = Table("t", Format.signed(3), np.array([[1, 2, 3], [-1, 0, -8]]))
    assert (table.width, table.words()) == (12, [0x321, 0x80F])
