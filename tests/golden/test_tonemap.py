"""Each host operator, by the property that defines it."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from bitisp.tonemap import base, gradients, layers, surround, vision
from bitisp.tonemap.base import Picture
from bitisp.tonemap.operators import as_srgb, every_operator, make_operator, tonemap


@pytest.fixture(scope="module")
def room(scene):
    """A photograph under light that spans ten stops, with a lamp."""
    light = 2 ** np.linspace(-10, 0, scene.shape[1])[:, None] * np.ones((len(scene), 1, 1))
    light[20:30, 40:60] = 30
    return Picture.of((scene + 0.003) * light)


def flat(level, shape=(40, 50)):
    return Picture(np.full((*shape, 3), level, float))


@pytest.mark.parametrize("name", every_operator())
def test_odd_pictures_give_finite_output(name):
    rng, operator = np.random.default_rng(0), every_operator()[name]
    odd = rng.normal(size=(9, 11, 3))
    odd[0, :3, 0] = np.nan, np.inf, -np.inf
    shapes = (1, 1, 3), (1, 9, 3), (9, 1, 3), (2, 2, 3)
    with np.errstate(invalid="raise", divide="raise", over="raise"):
        for rgb in (
            np.zeros((8, 8, 3)),
            np.ones((8, 70, 3)),
            odd,
            -abs(odd),
            *map(rng.random, shapes),
        ):
            out = tonemap(Picture.of(rgb), operator)
            assert out.shape == rgb.shape and np.isfinite(out).all()


def test_a_wide_blur_is_scipys(room):
    due = ndimage.gaussian_filter(room.luminance, 20, truncate=8)
    np.testing.assert_allclose(base.blur(room.luminance, 20), due, rtol=1e-6)


@pytest.mark.parametrize("sigma", [2.5, 5.2, 13])
def test_the_base_is_opencvs_bilateral_filter(room, sigma):
    logs = np.log10(room.luminance)
    due = cv2.bilateralFilter(logs.astype("f4"), 2 * round(4 * sigma) + 1, 0.4, sigma)
    assert np.abs(layers.bilateral(logs, sigma, 0.4) - due).max() < 0.02


def test_durand_with_room_for_all_is_one_gain(room):
    gains = layers.Durand(contrast=1e9).apply(room) / room.rgb
    assert np.ptp(gains) < 1e-9 * gains.mean()


def test_dodge_and_burn_with_no_calm_is_the_global_curve(room):
    out, s = surround.DodgeBurn(threshold=0).apply(room), room.scaled
    assert np.abs(out - room.with_luminance(s / (1 + s))).mean() < 1e-4
    assert np.abs(out - surround.DodgeBurn().apply(room)).mean() > 1e-3


def test_fattal_with_no_attenuation_returns_the_picture(room):
    low, high = np.percentile(room.luminance, [0.1, 99.5])
    due = room.with_luminance(((room.luminance - low) / (high - low)).clip(0), 0.8)
    np.testing.assert_allclose(gradients.Fattal(beta=1).apply(room), due, atol=1e-9, rtol=1e-9)


def test_lcis_keeps_the_mean_and_a_step_and_smooths_a_ripple(room):
    logs = np.log10(room.luminance[:60, :70])
    assert gradients.simplified(logs, 0.1).mean() == pytest.approx(logs.mean(), abs=1e-5)
    step = np.tile(np.repeat([0.0, 3.0], 10), (12, 1))
    assert (gradients.simplified(step, 0.16) == step).all()
    assert (gradients.simplified(step.T, 0.16) == step.T).all()
    ripple = 0.02 * (-1.0) ** np.arange(12)[:, None] + 0.02 * (-1.0) ** np.arange(20)
    assert np.abs(gradients.simplified(step + ripple, 0.1) - step).std() < ripple.std() / 5


def test_one_step_of_lcis_is_the_formula():
    values = np.random.default_rng(0).uniform(0, 0.19, (5, 6))
    edged = np.pad(values, 1, "edge")
    xx, yy = np.diff(edged[1:-1], 2, 1), np.diff(edged[:, 1:-1], 2, 0)
    lap, energy, due = xx + yy, (xx**2 + yy**2) / 2, values.copy()
    for p, q in (np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:]):
        moved = (lap[q] - lap[p]) / (32 * (1 + (energy[p] + energy[q]) / 2 / 0.1**2))
        due[p] -= moved
        due[q] += moved
    np.testing.assert_allclose(gradients.simplified(values, 0.1, 1), due, atol=1e-7)


@pytest.mark.parametrize("kind", ["single-scale", "multiscale", "colour-restored"])
def test_exposure_changes_no_code_of_retinex(room, kind):
    operator = make_operator("retinex", [f"kind={kind}"])
    dim, bright = (as_srgb(tonemap(Picture.of(room.rgb * k), operator)) for k in (1e-3, 37))
    assert (dim == bright).all() and dim.std() > 30


def test_lcrt_keeps_shadows_and_fine_contrast(room):
    lcrt, below = surround.Lcrt(), room.scaled < 0.5
    np.testing.assert_allclose(lcrt.of_luminance(room.scaled)[below], room.scaled[below])
    ripple = np.tile(2 + 0.02 * (-1.0) ** np.arange(400), (4, 1))
    for strength, due in (1, 0.01), (0, 0.0014):
        out = surround.Lcrt(strength=strength).of_luminance(ripple)[:, 100:300]
        assert out.std() / out.mean() == pytest.approx(due, abs=5e-5)


@pytest.mark.parametrize(("limit", "slope"), [(3, 0.5), (10, 1)])
def test_the_sigmoid(limit, slope):
    at_one, beside = layers.sigmoid(np.array([1, 1.0001]), limit, slope)
    assert at_one == pytest.approx(1 / limit)
    assert np.log(beside / at_one) / np.log(1.0001) == pytest.approx(slope, rel=1e-3)


def test_layers_keep_their_reflectances_and_the_fovea_sets_the_level(room):
    diffuse, specular = np.array([0.2, 0.8]), np.array([0.1, 0.0])
    out = layers.layered([(diffuse, np.full(2, 70.0)), (specular, np.full(2, 30.0))])
    assert out == pytest.approx(
        diffuse * layers.sigmoid(0.7, 3, 0.5) + specular * layers.sigmoid(0.3, 3, 0.5)
    )
    on_lamp = layers.Foveal(x=50 / 259, y=25 / 199).apply(room)
    assert np.median(on_lamp[22:28, 47:53]) == pytest.approx(0.1, rel=0.3)


def test_wards_limits_of_vision(room):
    np.testing.assert_allclose(vision.Ward(adaptation=0.3).as_seen(flat(100)), 0.3, rtol=1e-4)
    dark = vision.Ward(adaptation=0.001).as_seen(Picture(flat(100).rgb * [2, 1, 0.3]))
    assert np.ptp(dark, axis=-1).max() < 1e-12 and vision.acuity(1) == pytest.approx(
        31.53, abs=0.005
    )
    clear, veiled = (
        vision.Ward(glare=on).as_seen(room)[32:36, 40:60].mean() for on in (False, True)
    )
    assert veiled > 3 * clear
    stripes = Picture(flat(100, (64, 64)).rgb * (1 + np.arange(64) % 2)[:, None])
    day, night = (vision.Ward(adaptation=a, field_of_view=2).as_seen(stripes) for a in (100, 0.01))
    assert day.std() / day.mean() > 0.25 and night.std() / night.mean() < 0.01


@pytest.mark.parametrize(("a", "c"), [(1, 0), (0.75, 0.3), (0.2, 1)])
def test_reinhard_devlin_is_opencvs(scene, a, c):
    rgb = ((scene - scene.min()) / np.ptp(scene)).astype("f4").clip(1e-3)
    rgb[0, 0, 0] = 0  # so that OpenCV's stretch of its input changes nothing
    due = cv2.createTonemapReinhard(1, 0.5, a, c).process(rgb)
    operator = vision.ReinhardDevlin(brightness=0.5, light_adaptation=a, chromatic_adaptation=c)
    ours = operator.response(rgb.astype(float), rgb @ np.array([0.299, 0.587, 0.114]), 1e-4)
    assert np.abs(ours - due).max() < 1e-6


@pytest.mark.parametrize("name", ["fattal", "lcis"])
def test_a_lone_lamp_does_not_vanish(name):
    light = np.ones((64, 64, 3))
    light[30, 30] = 1000
    shown = tonemap(Picture.of(light), make_operator(name))
    assert shown[30, 30, 0] > 2 * shown[5, 5, 0]
