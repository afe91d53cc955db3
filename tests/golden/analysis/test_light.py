import colour
import numpy as np
import pytest

from bitisp import BitispError, Config
from bitisp.analysis.light import WAVELENGTHS, basis_matrix, d65, for_ccm, relight_matrix

SRGB = colour.RGB_COLOURSPACES["sRGB"]


def test_the_d65_matrix_is_the_published_one():
    published = [
        (465.7061, 620.2930, 496.8568),
        (417.6671, 710.4383, 629.5997),
        (61.2737, 327.0732, 883.5642),
    ]
    np.testing.assert_allclose(basis_matrix(d65()), published, rtol=0.002)


def rendered(reflectances, kelvin):
    light = colour.sd_CIE_illuminant_D_series(colour.temperature.CCT_to_xy_CIE_D(kelvin))
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS]
    response = light[WAVELENGTHS][:, None] * observer
    return reflectances @ response / response[:, 1].sum() @ SRGB.matrix_XYZ_to_RGB.T


@pytest.mark.parametrize(("source", "target"), [(4000, 6500), (6500, 4000), (10000, 5000)])
def test_relighting_predicts_a_spectral_render_of_the_colorchecker(source, target):
    chart = colour.SDS_COLOURCHECKERS["ColorChecker N Ohta"]
    patches = np.array([patch[WAVELENGTHS] for patch in chart.values()])
    before, after = rendered(patches, source), rendered(patches, target)
    error = np.abs(before @ relight_matrix(source, target).T - after).mean()
    assert error < 0.1 * np.abs(before - after).mean()


def test_relighting_to_the_same_light_changes_nothing():
    assert for_ccm(relight_matrix(3000, 3000)) == np.eye(3).tolist()


@pytest.mark.parametrize("source", [2500, 2800, 6500, 25000])
@pytest.mark.parametrize("target", [2500, 6500, 25000])
def test_every_relighting_loads_in_the_ccm_stage(source, target):
    matrix = relight_matrix(source, target)
    config = Config.from_dict({"ccm": {"matrix": for_ccm(matrix)}})
    np.testing.assert_allclose(config.ccm.matrix, matrix, atol=1e-5)


def test_a_matrix_beyond_the_stage_is_refused():
    with pytest.raises(BitispError, match="ccm"):
        for_ccm(np.diag([1, 1, 8.0]))


@pytest.mark.parametrize("kelvin", [0, 2499, 25001, np.nan, np.inf])
def test_a_light_outside_the_model_is_refused(kelvin):
    with pytest.raises(BitispError, match="2500 to 25000"):
        relight_matrix(6500, kelvin)
