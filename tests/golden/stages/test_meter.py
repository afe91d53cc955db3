import numpy as np
import pytest
from scipy import ndimage

from bitisp.reference.meter import focus, zone_means


def measured(meter, frame):
    assert (meter.process(frame) == frame).all()
    found = meter.statistics
    zones = np.array([[found[f"meter_zone_{y}{x}"] for x in range(5)] for y in range(5)])
    return zones / 16, found["meter_clipped"] / 65536, found["meter_focus"] / 16


def test_zones_are_fifths_of_the_frame(model):
    levels = np.arange(25).reshape(5, 5) * 42
    zones, clipped, _ = measured(
        model("meter", clip=0.9), np.kron(levels, np.ones((216, 384), int))
    )
    assert (zones == levels).all() and clipped == pytest.approx(3 / 25, abs=2**-16)


@pytest.mark.parametrize("shape", [(1, 1), (7, 13), (67, 150), (203, 31)])
def test_it_follows_the_formula(model, shape):
    frame = np.random.default_rng(0).integers(0, 65536, shape)
    zones, _, sharpness = measured(model("meter", 16), frame)
    assert (zones == np.floor(16 * zone_means(frame)) / 16).all()
    assert sharpness == pytest.approx(focus(frame), abs=1 / 16)


def test_focus_falls_with_blur(model, scene, expose):
    blurred = (ndimage.gaussian_filter(scene, (sigma, sigma, 0)) for sigma in (0, 1, 2, 4))
    figures = [measured(model("meter"), expose(each, 10, "rggb"))[2] for each in blurred]
    assert (np.diff(figures) < 0).all() and figures[0] > 5 * figures[-1]
