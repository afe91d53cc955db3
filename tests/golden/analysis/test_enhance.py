import numpy as np
import pytest

from bitisp.analysis.enhance import Enhancement, enhance_picture, rgb_to_luv

TO_XYZ = np.array([(0.49, 0.31, 0.20), (0.17697, 0.81240, 0.01063), (0, 0.01, 0.99)])
WHITE = np.array([4, 9]) / 19
COLOURS = np.random.default_rng(0).random((200, 3))


@pytest.mark.parametrize(
    ("rgb", "luv"),
    [
        ((117, 62, 70), (71.82, 0.2629, 0.4692)),
        ((136, 73, 101), (84.44, 0.2609, 0.4528)),
        ((154, 100, 93), (109.48, 0.2444, 0.4815)),
    ],
)
def test_the_published_examples(rgb, luv):
    found = rgb_to_luv(np.array(rgb, dtype=float))
    assert (np.abs(found - luv) <= (0.01, 0.0001, 0.0001)).all()  # one in the last printed place


def by_geometry(rgb, white):
    """The method as it is published: meet the triangle's edge, mix in u′v′, and convert back."""
    luminance, *uv = rgb_to_luv(rgb)
    corners = rgb_to_luv(np.eye(3))[:, 1:]
    reaches = [
        np.linalg.solve(np.column_stack([uv - WHITE, a - b]), a - WHITE)[0]
        for a, b in zip(corners, np.roll(corners, 1, axis=0), strict=True)
    ]
    edge = WHITE + min(reach for reach in reaches if reach > 0) * (uv - WHITE)
    p, q = white / WHITE[1], luminance / edge[1]
    u, v = (p * WHITE[0] + q * edge[0]) / (p + q), (white + luminance) / (p + q)
    x, y = np.array([9 * u, 4 * v]) / (6 * u - 16 * v + 12)
    return np.linalg.solve(TO_XYZ, np.array([x, y, 1 - x - y]) / y * (luminance + white))


@pytest.mark.parametrize("k", [0, 0.3, 2])
def test_the_rgb_form_is_the_published_geometry(k):
    white = k * (COLOURS @ TO_XYZ[1]).mean()
    wanted = [by_geometry(rgb, white) for rgb in COLOURS]
    np.testing.assert_allclose(Enhancement.for_picture(COLOURS, k)(COLOURS), wanted, atol=1e-9)


def test_grey_stays_grey():
    greys = np.repeat(np.arange(256)[:, None] / 255, 3, axis=1)
    np.testing.assert_array_equal(Enhancement(0.1)(greys), greys + 0.1)


def test_a_limited_gain_scales_the_difference_from_grey_but_stops_at_the_edge():
    pale, vivid = np.array([0.5, 0.5, 0.55]), np.array([0.9, 0.5, 0.1])
    luminance = pale @ TO_XYZ[1]
    np.testing.assert_allclose(Enhancement(0, 2)(pale), luminance + 2 * (pale - luminance))
    np.testing.assert_allclose(Enhancement(0, 2)(vivid), by_geometry(vivid, 0), atol=1e-9)


def test_a_picture_is_clipped_rounded_and_counted():
    rgb = np.array([[[0, 0, 0], [0.5, 0.5, 0.5], [0.9, 0.9, 0.9], [1, 0, 0]]])
    frame, effect = enhance_picture(rgb, Enhancement(0.25), 255)
    assert frame.tolist() == [[[64] * 3, [191] * 3, [255] * 3, [255, 64, 64]]]
    assert effect.clipped_share == 0.5
    red = np.array([4 * 0.49, 9 * 0.17697]) / (0.49 + 15 * 0.17697)
    assert effect.saturation_before == pytest.approx(np.linalg.norm(red - WHITE) / 4)
