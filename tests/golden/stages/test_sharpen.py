import numpy as np
import pytest
from scipy import ndimage

from bitisp.reference.sharpen import sharpen


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_it_follows_the_formula(model, scene, expose, bits):
    top, frame = (1 << bits) - 1, expose(scene**0.45, bits)
    out = model("sharpen", bits, amount=2.5, threshold=1.5 / top, overshoot=6 / top).process(frame)
    exact = sharpen(frame / top, 2.5, 1.5 / top, 6 / top) * top
    assert np.abs(out - exact).max() <= 0.5 + 1 / 16 + 1e-9 < np.abs(frame - exact).mean()


def test_with_no_limits_it_is_an_unsharp_mask(model):
    grey = np.random.default_rng(0).integers(400, 600, (20, 30))
    blurred = ndimage.correlate(grey * 1.0, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="mirror")
    out = model("sharpen", threshold=0, overshoot=1).process(np.dstack([grey] * 3))
    assert np.abs(out[..., 1] - (2 * grey - blurred)).max() <= 0.5 + 1 / 16


def test_flat_colour_and_faint_noise_do_not_change(model):
    frame = np.array([1000, 20, 500]) + np.random.default_rng(0).integers(0, 4, (9, 9, 3))
    assert (model("sharpen", amount=7).process(frame) == frame).all()


def test_a_step_overshoots_by_just_the_limit(model):
    step = np.repeat([200, 800], 4)[None, :, None] * np.ones((3, 1, 3), int)
    out = model("sharpen", amount=4, overshoot=20 / 1023).process(step)
    assert out[1, :, 0].tolist() == [200, 200, 200, 180, 820, 800, 800, 800]
