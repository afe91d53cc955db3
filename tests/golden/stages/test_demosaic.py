import warnings

import numpy as np
import pytest

from bitisp import BitispError, Video, read_frame
from bitisp.reference.demosaic import malvar

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    from colour_demosaicing import demosaicing_CFA_Bayer_Malvar2004, mosaicing_CFA_Bayer

pytestmark = pytest.mark.parametrize("pattern", ["rggb", "grbg", "gbrg", "bggr"])


def theirs(mosaic, pattern, top):
    """colour-demosaicing, given our borders: its own mirror repeats the edge, mixing colours."""
    padded = np.pad(mosaic, 2, mode="reflect").astype(float)
    return demosaicing_CFA_Bayer_Malvar2004(padded, pattern.upper())[2:-2, 2:-2].clip(0, top)


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_it_is_colour_demosaicing_rounded_half_up(model, pattern, bits):
    top, rng = (1 << bits) - 1, np.random.default_rng(bits)
    for shape in [(3, 3), (3, 4), (4, 3), (15, 17), (48, 64)]:
        for mosaic in (rng.integers(0, top + 1, shape), rng.integers(0, 2, shape) * top):
            exact = theirs(mosaic, pattern, top)
            out = model("demosaic", bits, pattern=pattern).process(mosaic)
            np.testing.assert_array_equal(out, np.floor(exact + 0.5))
            np.testing.assert_array_equal(malvar(mosaic, pattern, top), exact)


def test_a_photograph_away_from_the_border(model, data, pattern):
    photo = read_frame(data / "photos/kodim05.png", Video(8)) * 4
    mosaic = mosaicing_CFA_Bayer(photo, pattern.upper())
    exact = demosaicing_CFA_Bayer_Malvar2004(mosaic, pattern.upper()).clip(0, 1023)
    out = model("demosaic", pattern=pattern).process(mosaic.astype(int))
    assert np.abs(out - exact)[2:-2, 2:-2].max() <= 0.5


def test_a_flat_colour_is_flat_to_the_very_edge(model, pattern):
    flat = np.full((5, 6, 3), [900, 400, 30])
    mosaic = mosaicing_CFA_Bayer(flat, pattern.upper()).astype(int)
    assert (model("demosaic", pattern=pattern).process(mosaic) == flat).all()


def test_a_frame_too_small_to_mirror(model, pattern):
    with pytest.raises(BitispError, match="at least 3x3"):
        model("demosaic", pattern=pattern).process(np.zeros((2, 8), int))
