import numpy as np
import pytest

from bitisp.reference.defects import mend


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_it_follows_the_formula(model, scene, expose, bits):
    top, rng = (1 << bits) - 1, np.random.default_rng(0)
    frame = expose(scene, bits, "rggb")
    frame = np.where(rng.random(frame.shape) < 0.01, rng.integers(0, top + 1, frame.shape), frame)
    out, exact = model("defects", bits).process(frame), mend(frame / (top + 1)) * (top + 1)
    assert (out != frame).sum() > 200
    assert (np.abs(out - exact) > 3).mean() < 0.001  # those on the threshold


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_every_code_passes_unchanged(model, bits):
    ramp = np.arange(1 << bits).reshape(1 << bits // 2, -1)
    assert (model("defects", bits, threshold=0.99).process(ramp) == ramp).all()


def test_stuck_pixels_are_mended_anywhere_and_in_pairs(model):
    for y, x in [(0, 0), (0, 5), (1, 4), (4, 1), (5, 5), (10, 6), (11, 11)]:
        for code in 0, 1023:
            frame = np.full((12, 12), 300)
            frame[y, x] = code
            assert (model("defects").process(frame) == 300).all(), (y, x)
    frame = np.full((12, 12), 300)
    frame[5, 4] = frame[5, 6] = 1023
    assert (model("defects").process(frame) == 300).all()


@pytest.mark.parametrize("line", [np.s_[5, 5:8], np.s_[2:, 6], np.s_[6]])
def test_a_thin_line_is_spared(model, line):
    frame = np.full((12, 12), 100)
    frame[line] = 900
    assert (model("defects").process(frame) == frame).all()
