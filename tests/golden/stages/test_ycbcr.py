import colour
import numpy as np
import pytest

from bitisp.reference.ycbcr import to_ycbcr

BARS = [[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]]


@pytest.mark.parametrize(
    ("standard", "span", "bits", "red", "green", "blue"),
    [
        ("bt601", "limited", 8, [81, 90, 240], [145, 54, 34], [41, 240, 110]),
        ("bt709", "limited", 8, [63, 102, 240], [173, 42, 26], [32, 240, 118]),
        ("bt709", "limited", 10, [250, 409, 960], [691, 167, 105], [127, 960, 471]),
        ("bt601", "full", 8, [76, 85, 255], [150, 44, 21], [29, 255, 107]),
    ],
)
def test_the_standard_colour_bars(model, standard, span, bits, red, green, blue):
    unit, top = 1 << (bits - 8), (1 << bits) - 1
    low, high = (16 * unit, 235 * unit) if span == "limited" else (0, top)
    (out,) = model("ycbcr", bits, standard=standard, range=span).process(np.array([BARS]) * top)
    none = [128 * unit] * 2
    assert out.tolist() == [[high, *none], red, green, blue, [low, *none]]


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("span", ["limited", "full"])
@pytest.mark.parametrize("standard", ["bt601", "bt709"])
def test_against_colour_science(model, colours, greys, standard, span, bits):
    frame, top = colours(bits), (1 << bits) - 1
    weights = colour.WEIGHTS_YCBCR[f"ITU-R BT.{standard[2:]}"]
    exact = colour.RGB_to_YCbCr(frame / top, weights, out_bits=bits, out_legal=span == "limited")
    # Its full-range chroma is centred on zero.
    exact = np.clip(exact * top + (span == "full") * np.array([0, 1, 1]) * 2 ** (bits - 1), 0, top)
    pipeline = model("ycbcr", bits, standard=standard, range=span)
    assert np.abs(pipeline.process(frame) - exact).max() < 0.6
    np.testing.assert_allclose(to_ycbcr(frame, standard, span, bits), exact, atol=1e-9)
    assert (pipeline.process(greys(bits))[..., 1:] == 2 ** (bits - 1)).all()
