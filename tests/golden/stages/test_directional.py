import numpy as np
import pytest

from bitisp.reference.demosaic import directional, site_map
from bitisp.reference.gamma import srgb_encode
from bitisp.video import PATTERNS


@pytest.mark.parametrize("pattern", PATTERNS)
def test_it_follows_the_formula(model, scene, expose, pattern):
    frame = expose(scene, 12, pattern)
    out = model("demosaic", 12, pattern=pattern, method="directional").process(frame)
    assert np.sqrt(((out - directional(frame, pattern, 4095)) ** 2).mean()) < 3


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_a_sites_own_colour_and_flat_colour_pass_unchanged(model, bits):
    demosaic = model("demosaic", bits, pattern="grbg", method="directional")
    frame = np.random.default_rng(0).integers(0, 1 << bits, (9, 11))
    channel = np.array([0, 1, 1, 2])[site_map(frame.shape, "grbg")]
    own = np.take_along_axis(demosaic.process(frame), channel[..., None], 2)[..., 0]
    colour = np.array([(1 << bits) - 1, 3, 100])
    assert (own == frame).all() and (demosaic.process(colour[channel]) == colour).all()


@pytest.mark.parametrize("turn", [0, 1])
def test_grey_stripes_of_one_pixel_get_no_colour(model, turn):
    stripes = np.rot90(np.tile(np.random.default_rng(0).integers(50, 4000, 40), (20, 1)), turn)
    out = model("demosaic", 12, method="directional").process(stripes)
    assert np.abs(out - stripes[..., None])[2:-2, 2:-2].mean() < 1


def test_it_beats_malvar_by_far_on_linear_data(model, scene, expose):
    def error(method):
        out = model("demosaic", 12, method=method).process(expose(scene, 12, "rggb"))
        return ((srgb_encode(out / 4095) - srgb_encode(scene)) ** 2).mean()

    assert error("directional") < 0.5 * error("malvar")
