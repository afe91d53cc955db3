import numpy as np
import pytest

from bitisp.fixed import ENGINES
from bitisp.reference.ccm import correct

DEFAULT = np.array([[860, -253, -95], [-109, 928, -307], [20, -290, 782]])


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_the_default_matrix_is_its_formula_exactly(model, colours, bits):
    frame, top = colours(bits), (1 << bits) - 1
    out = model("ccm", bits).process(frame)
    assert (out == np.clip((frame @ DEFAULT.T + 256) // 512, 0, top)).all()
    assert np.abs(out - correct(frame, DEFAULT / 512, top)).max() <= 0.5


@pytest.mark.parametrize(("int_bits", "frac_bits"), [(3, 0), (3, 9), (4, 12), (7, 16)])
def test_any_matrix_of_the_format_is_exact(model, colours, int_bits, frac_bits):
    frame, one, end = colours(12), 1 << frac_bits, 1 << (int_bits + frac_bits)
    random = np.random.default_rng(0).integers(-one, 2 * one, (3, 3))
    for raw in (random, np.array([[-end] * 3, [end - 1] * 3, [-end, end - 1, 1]])):
        keys = {"matrix": (raw / one).tolist(), "int_bits": int_bits, "frac_bits": frac_bits}
        exact = (2 * frame @ raw.T + one) // (2 * one)
        assert (model("ccm", 12, **keys).process(frame) == exact.clip(0, 4095)).all()
        assert (model("ccm", 12, **keys, overflow="wrap").process(frame) == exact % 4096).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("rounding", "expected"),
    [  # of 1.5, 2.5, -1.5 and -2.5
        ("half_up", [2, 3, -1, -2]),
        ("floor", [1, 2, -2, -3]),
        ("half_even", [2, 2, -2, -2]),
        ("half_away", [2, 3, -2, -3]),
        ("toward_zero", [1, 2, -1, -2]),
    ],
)
def test_half_a_code_of_either_sign(model, engine, rounding, expected):
    matrix = [[0.5, -0.5, 0], [0, 1, 0], [0, 0, 1]]
    pipeline = model("ccm", engine=engine, matrix=matrix, rounding=rounding, overflow="wrap")
    out = pipeline.process([[[3, 0, 0], [5, 0, 0], [0, 3, 0], [0, 5, 0]]])
    assert out[0, :, 0].tolist() == [code % 1024 for code in expected]


def test_negative_entries_are_stored_signed(model):
    settings = model("ccm").stages[0].settings
    assert [[settings[o + i].raw for i in "rgb"] for o in "rgb"] == DEFAULT.tolist()
    assert settings["rg"].fmt.sign


@pytest.mark.parametrize("frac_bits", range(17))
def test_grey_stays_grey_however_the_entries_round(model, greys, frac_bits):
    matrix = [[1 / 3, 1 / 3, 1 / 3], [-0.3, 1.6, -0.3], [0.07, -0.91, 1.84]]
    out = model("ccm", 12, matrix=matrix, frac_bits=frac_bits).process(greys(12))
    assert (out == greys(12)).all()
