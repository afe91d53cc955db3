import colour
import numpy as np
import pytest
from scipy.optimize import minimize
from skimage.color import deltaE_ciede2000, xyz2lab
from skimage.color.colorconv import xyz_from_rgb

from bitisp import BitispError
from bitisp.calibrate.colorchecker import Score, delta_e, reference_rgb
from bitisp.calibrate.matrix import least_delta_e, least_squares

REFERENCE = reference_rgb("before-2014")
TRUE = np.array([[1.7, -0.5, -0.2], [-0.3, 1.6, -0.3], [0.1, -0.7, 1.6]])
SENSOR = REFERENCE @ np.linalg.inv(TRUE).T
NOISY = SENSOR * np.random.default_rng(1).normal(1, 0.04, SENSOR.shape)


@pytest.mark.filterwarnings("ignore::colour.utilities.ColourRuntimeWarning")
def test_reference_agrees_with_measured_spectra_under_d65():
    spectra = colour.SDS_COLOURCHECKERS["BabelColor Average"].values()
    light = colour.SDS_ILLUMINANTS["D65"]
    xyz = np.array([colour.sd_to_XYZ(sd, illuminant=light) for sd in spectra]) / 100
    assert deltaE_ciede2000(xyz2lab(xyz), xyz2lab(REFERENCE @ xyz_from_rgb.T)).mean() < 1
    assert 0.3 < delta_e(reference_rgb("after-2014"), REFERENCE).mean() < 1.5


def test_scores_agree_with_scikit_image():
    ours = Score(NOISY, REFERENCE)
    got, wanted = (xyz2lab(rgb @ xyz_from_rgb.T) for rgb in (NOISY, REFERENCE))
    assert ours.delta_e == pytest.approx(deltaE_ciede2000(got, wanted), abs=0.03)
    assert ours.grey_chroma == pytest.approx(np.hypot(*got[18:, 1:].T).mean(), abs=0.01)


@pytest.mark.parametrize("fit", [least_squares, least_delta_e])
@pytest.mark.parametrize("keep_grey", [False, True])
def test_a_known_matrix_is_recovered(fit, keep_grey):
    assert fit(SENSOR, REFERENCE, keep_grey=keep_grey) == pytest.approx(TRUE, abs=1e-3)


def test_rows_summing_to_one_match_a_constrained_solver():
    solved = minimize(
        lambda m: ((NOISY @ m.reshape(3, 3).T - REFERENCE) ** 2).sum(),
        np.eye(3).ravel(),
        constraints={"type": "eq", "fun": lambda m: m.reshape(3, 3).sum(axis=1) - 1},
        tol=1e-14,
    )
    fitted = least_squares(NOISY, REFERENCE, keep_grey=True)
    assert fitted.ravel() == pytest.approx(solved.x, abs=1e-5)


@pytest.mark.parametrize("keep_grey", [False, True])
def test_minimising_delta_e_beats_least_squares(keep_grey):
    best, plain = (f(NOISY, REFERENCE, keep_grey=keep_grey) for f in (least_delta_e, least_squares))
    errors = [delta_e((NOISY @ m.T).clip(0, 1), REFERENCE).mean() for m in (best, plain)]
    assert errors[0] < errors[1] - 0.02
    assert np.allclose(best.sum(axis=1), 1) == keep_grey


def test_a_grey_picture_has_no_matrix():
    with pytest.raises(BitispError, match="too little colour"):
        least_squares(SENSOR[:, [1, 1, 1]], REFERENCE)
