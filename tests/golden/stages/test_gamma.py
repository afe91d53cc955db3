import math
from decimal import Decimal

import colour
import numpy as np
import pytest

from bitisp.reference.gamma import bt709_encode, knee_gamma, srgb_decode, srgb_encode


def curve(x, gamma, knee):
    """The formula in 28 decimal digits."""
    gamma, knee = Decimal(str(gamma)), Decimal(str(knee))
    return x**gamma if x >= knee else x * knee**gamma / knee


@pytest.mark.parametrize(
    ("bits", "out_bits", "keys"),
    [
        (8, 8, {}),
        (10, 10, {}),
        (10, 8, {}),
        (12, 12, {}),
        (8, 12, {"gamma": 0.04, "knee": 0}),
        (8, 10, {"gamma": 25, "knee": 0.9}),
        (10, 10, {"gamma": 1, "knee": 0}),  # code 512 is exactly half way
        (10, 12, {"gamma": 2.2, "full_scale": True}),
        (10, 10, {"rounding": "floor"}),
    ],
)
def test_every_entry_is_the_formula_exactly(model, greys, bits, out_bits, keys):
    divisor, top = 2**bits - keys.get("full_scale", False), 2**out_bits - 1
    shape = keys.get("gamma", 0.45), keys.get("knee", 10 / 256)
    exact = [curve(Decimal(code) / divisor, *shape) * top for code in range(2**bits)]
    bias = Decimal(0 if "rounding" in keys else "0.5")
    (out,) = model("gamma", bits, out_bits=out_bits, **keys).process(greys(bits))
    assert out.T.tolist() == [[math.floor(y + bias) for y in exact]] * 3
    reference = knee_gamma(np.arange(2**bits) / divisor, *shape) * top
    np.testing.assert_allclose(reference, np.array(exact, float))


@pytest.mark.parametrize("rounding", ["half_up", "floor"])
def test_a_gamma_of_one_at_full_scale_changes_nothing(model, colours, rounding):
    pipeline = model("gamma", 12, gamma=1, full_scale=True, rounding=rounding)
    assert (pipeline.process(colours(12)) == colours(12)).all()


def test_the_standard_curves_are_colour_sciences():
    x = np.linspace(0, 1, 4096)
    np.testing.assert_allclose(srgb_encode(x), colour.models.eotf_inverse_sRGB(x))
    np.testing.assert_allclose(srgb_decode(x), colour.models.eotf_sRGB(x))
    np.testing.assert_allclose(bt709_encode(x), colour.models.oetf_BT709(x))
