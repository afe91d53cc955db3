import numpy as np
import pytest
from skimage.exposure import rescale_intensity

from bitisp import BitispError
from bitisp.reference.level import control_points, stretch


def measured(pipeline, frame):
    pipeline.process(frame)
    return pipeline.statistics["level_alpha"], pipeline.statistics["level_beta"]


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_the_stretch_is_within_a_code_and_exact_at_its_ends(model, greys, bits):
    top, frame = (1 << bits) - 1, greys(bits)
    points = np.sort(np.random.default_rng(bits).choice(top + 1, (60, 2), replace=False)).tolist()
    for alpha, beta in [(0, 1), (top - 1, top), (0, top - 1), (1, top), *points]:
        out = model("level", bits, mode="manual", black=alpha, white=beta).process(frame)
        exact = rescale_intensity(frame.astype(float), (alpha, beta), (0.0, float(top)))
        assert np.abs(out - exact).max() < 0.75
        assert (out[frame <= alpha] == 0).all() and (out[frame >= beta] == top).all()
        np.testing.assert_allclose(stretch(frame, alpha, beta, top), exact)


@pytest.mark.parametrize("shape", [(1, 1), (15, 17), (47, 33), (301, 299)])
@pytest.mark.parametrize(("low", "high"), [(0.001, 0.999), (0.0625, 0.5), (0.25, 1)])
def test_the_control_points_are_numpys_quantiles(model, shape, low, high):
    frame = np.random.default_rng(0).normal(2000, 400, (*shape, 3)).astype(int).clip(0, 4095)
    expected = tuple(np.quantile(frame, [low, high], method="inverted_cdf"))
    assert measured(model("level", 12, low=low, high=high), frame) == expected
    assert control_points(frame, low, high) == expected


@pytest.mark.parametrize(("outliers", "expected"), [(2, (500, 500)), (3, (7, 500)), (4, (7, 900))])
def test_a_share_that_is_met_exactly(model, outliers, expected):
    samples = np.full(3000, 500)  # of which 0.1% is just 3
    samples[:outliers], samples[-outliers:] = 7, 900
    assert measured(model("level"), samples.reshape(20, 50, 3)) == expected


@pytest.mark.parametrize("code", [0, 77, 1023])
def test_after_a_flat_frame_nothing_is_stretched(model, greys, code):
    pipeline = model("level", black=100, white=200)
    assert measured(pipeline, np.full((4, 4, 3), code)) == (code, code)
    assert (pipeline.process(greys(10)) == greys(10)).all()


def test_the_manual_points_serve_the_first_frame_or_all(model):
    frame = [[[100, 101, 103]]]
    auto, manual = (model("level", mode=mode, black=99, white=102) for mode in ("auto", "manual"))
    assert auto.process(frame).tolist() == [[[341, 682, 1023]]]
    assert auto.process(frame).tolist() == [[[0, 341, 1023]]]
    assert measured(manual, frame) == (100, 103)
    assert manual.process(frame).tolist() == [[[341, 682, 1023]]]


def test_black_above_white(model):
    with pytest.raises(BitispError, match=r"level\.black: 9 is above level\.white, 8"):
        model("level", black=9, white=8)
