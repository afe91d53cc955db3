"""The stage itself. The fitted curves are in tests/golden/calibrate."""

import numpy as np
import pytest

from bitisp.reference.tone import apply_curve, default_curve


@pytest.mark.parametrize("mode", ["luminance", "channel"])
@pytest.mark.parametrize("out_bits", [8, 10, 12])
@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_the_default_curve_is_within_a_code(model, colours, greys, bits, out_bits, mode):
    top, out_top = (1 << bits) - 1, (1 << out_bits) - 1
    pipeline, slope = model("tone", bits, out_bits=out_bits, mode=mode), max(top / out_top, 1)
    for frame in (colours(bits), greys(bits)):
        x = frame / top
        seen = x if mode == "channel" else (x @ [0.2126, 0.7152, 0.0722])[..., None]
        exact = np.minimum(x * slope / (1 + (slope - 1) * seen), 1)
        assert np.abs(pipeline.process(frame) - exact * out_top).max() < 1
        np.testing.assert_allclose(apply_curve(x, lambda v: default_curve(v, slope), mode), exact)


@pytest.mark.parametrize("mode", ["luminance", "channel"])
@pytest.mark.parametrize("bits", [8, 10, 12])
def test_at_equal_depths_the_default_changes_nothing(model, colours, bits, mode):
    assert (model("tone", bits, mode=mode).process(colours(bits)) == colours(bits)).all()


@pytest.mark.parametrize("mode", ["luminance", "channel"])
def test_grey_stays_grey_from_black_to_white(model, greys, mode):
    (out,) = model("tone", 16, mode=mode).process(greys(16))
    assert (out == out[:, :1]).all() and (out[0, 0], out[-1, 0]) == (0, 1023)


def test_the_gain_is_the_curve_over_the_luminance(model, colours, tmp_path):
    (tmp_path / "half.csv").write_text("x,y\n0,0\n1,0.5\n")
    out = model("tone", file=tmp_path / "half.csv").process(colours(10) & ~1)
    assert (out == colours(10) // 2).all()


@pytest.mark.parametrize(("mode", "blue"), [("luminance", [0, 0, 1023]), ("channel", [0, 0, 512])])
def test_zero_stays_zero_under_a_lifted_curve(model, tmp_path, mode, blue):
    (tmp_path / "flat.csv").write_text("x,y\n0,0.5\n1,0.5\n")
    out = model("tone", file=tmp_path / "flat.csv", mode=mode).process([[[0, 0, 0], [0, 0, 1]]])
    assert out.tolist() == [[[0, 0, 0], blue]]
