import colour
import numpy as np
import pytest
from matplotlib.path import Path as Polygon

from bitisp import BitispError
from bitisp.analysis import cct, loci
from bitisp.analysis.light import from_d65
from bitisp.analysis.pixels import usable_xyz

SRGB = colour.RGB_COLOURSPACES["sRGB"]
METHODS = [cct.highlight, cct.gamut, cct.hue_loci, cct.loci]


@pytest.fixture(scope="module")
def noise():
    """More pixels than one strip holds."""
    return usable_xyz(np.random.default_rng(0).random((70000, 3)))


def under(kelvin):
    return loci.references() @ from_d65(kelvin).T


@pytest.mark.parametrize(
    ("xy", "kelvin"),
    [((0.3127, 0.3290), 6505), ((0.3457, 0.3585), 4992), ((0.44757, 0.40745), 2854)],
    ids=["D65", "D50", "A"],
)
def test_the_published_temperatures(xy, kelvin):
    assert cct.highlight(colour.xy_to_XYZ([xy])).kelvin == pytest.approx(kelvin, abs=0.5)


def test_usable_pixels_are_linearised_and_neither_black_nor_clipped():
    rgb = np.array([[0, 0, 0], [6, 6, 6], [255, 9, 9], [7, 0, 0], [254, 128, 30]]) / 255
    np.testing.assert_allclose(usable_xyz(rgb), colour.sRGB_to_XYZ(rgb[3:]), atol=2e-4)


@pytest.mark.parametrize("rgb", [(0, 0, 0), (1, 1, 1), (1, 0.5, 0), (np.nan, 0.5, 0.5)])
def test_no_usable_pixels(rgb):
    with pytest.raises(BitispError, match="no usable pixels"):
        usable_xyz(np.full((4, 4, 3), rgb, dtype=float))


def test_highlight_goes_by_the_brightest_twentieth():
    lit, rest = colour.xyY_to_XYZ([[0.3457, 0.3585, 0.8], [0.2, 0.2, 0.3]])
    found = cct.highlight(np.array([lit] * 5 + [rest] * 95))
    assert (round(found.kelvin), found.credibility) == (4992, 1)


@pytest.mark.parametrize(("rgb", "warm"), [((0.8, 0, 0), True), ((0, 0, 0.8), False)])
def test_a_pure_colour_is_no_credible_light(rgb, warm):
    found = cct.highlight(usable_xyz(np.array([rgb])))
    assert found.credibility == 0
    assert 1700 < found.kelvin < 1800 if warm else found.kelvin == 25000


@pytest.mark.parametrize(("lamps", "pair"), [(False, (4000, 10000)), (True, (2800, 6775))])
def test_gamut_counts_what_is_inside_the_triangles(noise, lamps, pair):
    first, second = (
        Polygon(colour.XYZ_to_xy((from_d65(t) @ SRGB.matrix_RGB_to_XYZ).T)).contains_points(
            colour.XYZ_to_xy(noise)
        )
        for t in pair
    )
    n1, n2, na, nc = first.sum(), second.sum(), (first & ~second).sum(), (second & ~first).sum()
    found = cct.gamut(noise, lamps=lamps)
    assert found.kelvin == pytest.approx((n1 * pair[0] + n2 * pair[1]) / (n1 + n2), abs=1)
    assert found.credibility == pytest.approx(1 - na / (na + nc), abs=0.002)
    share = (na + nc) / (first | second).sum()
    assert found.details["exclusive_share"] == pytest.approx(share, abs=0.002)


def test_gamut_has_no_credibility_when_every_pixel_is_in_both():
    found = cct.gamut(usable_xyz(np.full((1, 3), 0.5)))
    assert found == cct.Estimate(7000, None, {"exclusive_share": 0})


def test_gamut_has_no_estimate_when_no_pixel_is_in_either():
    xyz, notes = colour.xy_to_XYZ([[0.1, 0.8]]), []
    with pytest.raises(BitispError, match="no usable pixels"):
        cct.gamut(xyz)
    found = cct.estimate(xyz, "all", notes.append, lamps=False, normalise=False)
    assert list(found) == ["highlight", "hue-loci", "loci"]
    assert notes[0].startswith("gamut: no usable pixels")


def test_the_references_fill_the_regions_as_published():
    assert np.bincount(loci.reference_regions()).tolist() == [5, 8, 5, 1, 1]
    assert loci.reference_loci().shape == (20, 23, 3)


@pytest.mark.parametrize("kelvin", [4000, 6500, 12000])
def test_loci_finds_the_light_on_its_own_references(kelvin):
    found = cct.loci(under(kelvin))
    assert (found.kelvin, found.credibility) == (pytest.approx(kelvin), pytest.approx(1))


def test_a_zero_distance_wins(noise):
    assert cct.loci(np.vstack([noise, under(9000)[7]])).kelvin == pytest.approx(9000)


def nearest(locus, pixels):
    gaps = np.linalg.norm(locus[:, None] - pixels, axis=-1).min(axis=1)
    return gaps.min(), loci.TEMPERATURES[gaps.argmin()]


def test_loci_agrees_with_a_search_of_every_pixel(noise):
    pixels = colour.XYZ_to_Lab(noise)
    gaps, votes = np.transpose(
        [nearest(locus, pixels) for locus in colour.XYZ_to_Lab(loci.reference_loci())]
    )
    products = [np.delete(gaps, n).prod() for n in range(20)]  # the form that is printed
    assert cct.loci(noise).kelvin == pytest.approx(np.average(votes, weights=products), rel=0.01)


def test_hue_loci_weighs_regions_by_their_share_and_red_less():
    light_skin, foliage, white = under(5000)[7], under(8000)[9], under(7000)[18]
    scene = np.array([light_skin] * 5 + [foliage] * 3 + [white] * 2)
    curves = colour.XYZ_to_Lab(loci.reference_loci())[..., 1:]
    red, green = (
        np.mean([nearest(curves[n], colour.XYZ_to_Lab([pixel])[:, 1:])[1] for n in members])
        for pixel, members in [(light_skin, [0, 1, 6, 7, 8]), (foliage, [2, 3, 4, *range(9, 14)])]
    )
    total = 0.7 * 0.5 * red + 1.3 * (0.3 * green + 0.2 * 7000)
    assert cct.hue_loci(scene).kelvin == pytest.approx(total / 1.3)
    normalised = cct.hue_loci(scene, normalise=True)
    assert normalised.kelvin == pytest.approx(total / (0.7 * 0.5 + 1.3 * 0.5))


def test_the_two_neutral_loci_count_equally():
    scene = np.array([under(6000)[18]] * 9 + [under(10000)[19]])
    assert cct.hue_loci(scene).kelvin == pytest.approx(8000)


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_the_pixels_does_not_matter(noise, method):
    assert method(noise[::-1]).kelvin == pytest.approx(method(noise).kelvin)
