import colour
import numpy as np
import pytest

from bitisp import Video
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.reference.saturation import saturate, to_lab

TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
WHITE = colour.XYZ_to_xy(TO_XYZ.sum(axis=1))
GAINS = [0, 0.5, 1.2, 2, 2.5, (0.5, 2)]
DARK = 64  # below this, rounding the exact result to 10 bits can itself cost a ΔE00 over 1


def lab(rgb):
    return colour.XYZ_to_Lab(rgb @ TO_XYZ.T, WHITE)


def delta_e(codes, other_codes):
    return colour.delta_E(lab(codes / 1023), lab(other_codes / 1023), method="CIE 2000")


@pytest.mark.parametrize("gain", GAINS)
def test_the_formula_is_colour_sciences(colours, gain):
    """To the digits of the constants 7.787 and 0.008856, which colour-science has exactly."""
    rgb = colours(10) / 1023
    scaled = lab(rgb) * [1, *np.broadcast_to(gain, 2)]
    expected = (colour.Lab_to_XYZ(scaled, WHITE) @ np.linalg.inv(TO_XYZ).T).clip(0, 1)
    np.testing.assert_allclose(to_lab(rgb), lab(rgb), atol=1e-3)
    np.testing.assert_allclose(saturate(rgb, gain), expected, atol=1e-5)


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("gain", [1, *GAINS])
def test_every_grey_is_unchanged(model, greys, bits, gain):
    assert (model("saturation", bits, gain=gain).process(greys(bits)) == greys(bits)).all()


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_a_gain_of_one_moves_no_code_by_more_than_one(model, colours, bits):
    frame = colours(bits, 300)
    assert np.abs(model("saturation", bits).process(frame) - frame).max() <= 1


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("gain", GAINS)
def test_the_error_in_codes(model, colours, bits, gain):
    frame, top = colours(bits), (1 << bits) - 1
    out = model("saturation", bits, gain=gain).process(frame)
    assert np.abs(out - saturate(frame / top, gain) * top).max() < (1.25 if gain == 2.5 else 1)


def errors(model, frame, gain):
    """ΔE00 from the formula: of the stage, and of the formula itself rounded to codes."""
    exact = saturate(frame / 1023, gain) * 1023
    out = model("saturation", gain=gain).process(frame)
    return delta_e(out, exact), delta_e(np.rint(exact), exact)


@pytest.mark.parametrize("gain", GAINS)
def test_delta_e_away_from_black(model, colours, gain):
    frame = colours(10)
    ours, _ = errors(model, frame[frame.max(axis=-1) >= DARK][None], gain)
    assert ours.mean() < 0.1 and ours.max() < 1


@pytest.mark.parametrize("gain", [0.5, 1.2, 2])
def test_near_black_the_error_is_that_of_rounding_to_ten_bits(model, gain):
    ours, rounding = errors(
        model, np.moveaxis(np.indices((32, 32, 32)), 0, -1).reshape(1, -1, 3), gain
    )
    assert rounding.max() > 1
    assert ours.mean() < 1.05 * rounding.mean() and ours.max() < rounding.max() + 0.2


@pytest.mark.parametrize("name", ["kodim03", "kodim05", "kodim20", "kodim23"])
@pytest.mark.parametrize("encoding", ["linear", "srgb"])
def test_photographs(model, data, name, encoding):
    clip = open_clip(data / f"photos/{name}.png", ReadOptions(encoding=encoding))
    frame = next(clip.frames(Video(10), print))[::3, ::3]
    ours, rounding = errors(model, frame, 1.5)
    lit = frame.max(axis=-1) >= DARK
    assert ours[lit].mean() < 0.1 and ours[lit].max() < 1
    assert ours.mean() < rounding.mean() + 0.02


def test_lightness_and_hue_are_kept_and_chroma_is_scaled(model):
    frame = np.array([[[1800, 1200, 1000], [900, 1400, 1000], [1000, 1100, 1900]]])
    out = model("saturation", 12, gain=1.5).process(frame)
    before, after = (colour.Lab_to_LCHab(lab(codes / 4095)) for codes in (frame, out))
    np.testing.assert_allclose(after, before * [1, 1.5, 1], atol=0.1)
