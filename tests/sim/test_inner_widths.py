"""The keys that narrow a stage's products: each changes the pixels, and the RTL follows it."""

import numpy as np
import pytest

from bitisp import Config, Pipeline
from bitisp_rtl import RegisterMap
from bitisp_sim import verify

USUAL = {
    "stages": ["shading", "denoise", "demosaic", "local_tone", "saturation", "sharpen", "scale"],
    "shading": {"corner_gain": 1.7},
    "denoise": {"shot": 0.1},
    "demosaic": {"method": "directional"},
    "saturation": {"gain": 1.4},
    "sharpen": {"amount": 1.3},
    "scale": {"width": 17, "height": 11},
}
NARROWEST = {
    "shading": {"frac_bits": 2, "weight_bits": 1},
    "denoise": {"frac_bits": 4},
    "demosaic": {"weight_bits": 0},
    "local_tone": {"frac_bits": 4},
    "saturation": {"matrix_bits": 6},
    "sharpen": {"frac_bits": 0},
    "scale": {"weight_bits": 4},
}
SIZE = {"core": {"width": 44, "height": 30}}
FRAMES = np.random.default_rng(0).integers(0, [[[700]], [[1024]], [[90]]], (3, 30, 44))


@pytest.mark.parametrize(("stage", "key"), [(s, key) for s in NARROWEST for key in NARROWEST[s]])
def test_each_changes_the_pixels_and_the_shape(stage, key):
    usual = Config.from_dict(USUAL)
    configs = usual, usual.updated({stage: {key: NARROWEST[stage][key]}})
    assert not np.array_equal(*(Pipeline(config).process(FRAMES[0]) for config in configs))
    assert len({RegisterMap(config.updated(SIZE))["shape"].reset for config in configs}) == 2


@pytest.mark.long
def test_the_rtl_follows_them():
    assert verify(Config.from_dict(USUAL).updated(NARROWEST), [*FRAMES]).passed
