import numpy as np
import pytest

from bitisp.reference.denoise import denoise, in_sigmas

NOISE = {"shot": 0.001, "read": 0.002}


def noisy(clean):
    rng = np.random.default_rng(0)
    return 0.001 * rng.poisson(clean / 0.001) + rng.normal(0, 0.002, clean.shape)


def test_the_transform_gives_noise_a_variance_of_one():
    for level in 0.01, 0.1, 0.8:
        assert in_sigmas(noisy(np.full(50_000, level)), **NOISE).std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_it_follows_the_formula(model, scene, expose, bits):
    top = (1 << bits) - 1
    frame = expose(noisy(scene), bits, "rggb")
    exact = denoise(frame / top, **NOISE) * top
    sigma = np.sqrt(0.001 * exact / top + 0.002**2) * top
    errors = np.abs(model("denoise", bits, **NOISE).process(frame) - exact)
    assert np.sqrt((((errors - 0.5).clip(0) / sigma) ** 2).mean()) < 0.1


def test_a_flat_field_keeps_its_level_and_loses_half_its_noise(model, expose):
    frame = expose(noisy(np.full((200, 200), 0.05)), 12)
    out = model("denoise", 12, **NOISE).process(frame)
    assert out.mean() == pytest.approx(frame.mean(), abs=0.3) and out.std() < 0.5 * frame.std()


@pytest.mark.parametrize("keys", [NOISE, {"strength": 0}, {"shot": 0, "read": 0}])
def test_clean_edges_stay_as_they_are(model, keys):
    frame = np.kron(
        np.random.default_rng(0).choice([100, 2000, 4000], (6, 6)), np.ones((5, 5), int)
    )
    assert (model("denoise", 12, **keys).process(frame) == frame).all()
