from itertools import combinations, product

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import ConvexHull, Delaunay, QhullError
from skimage.color import rgb2lab

from bitisp import BitispError
from bitisp.calibrate.lut3d.fit import least_volume, regression, smooth
from bitisp.calibrate.lut3d.match import METHODS, Match, build_grid, match_cameras
from bitisp.calibrate.lut3d.transfer import Transfer, moments

RNG = np.random.default_rng(0)
SOURCE = RNG.uniform(0.1, 0.9, (9, 3))
TARGET = SOURCE**0.7 + RNG.normal(0, 0.02, SOURCE.shape)
POINTS = RNG.random((300, 3))
CORNERS = np.array(list(product((0, 1), repeat=3)))


def test_least_volume_against_qhull():
    source, target = np.vstack([SOURCE[:4], CORNERS]), np.vstack([TARGET[:4], CORNERS])
    least, expected = np.full(len(POINTS), np.inf), POINTS.copy()
    for four in map(list, combinations(range(len(source)), 4)):
        try:
            volume, solid = ConvexHull(source[four]).volume, Delaunay(source[four])
        except QhullError:
            continue  # flat
        better = (solid.find_simplex(POINTS) == 0) & (volume < least)
        weights = (POINTS - solid.transform[0, 3]) @ solid.transform[0, :3].T
        weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
        expected[better] = (weights @ target[four][solid.simplices[0]])[better]
        least[better] = volume
    np.testing.assert_allclose(least_volume(SOURCE[:4], TARGET[:4], POINTS), expected, atol=1e-9)


def test_least_volume_keeps_the_corners_and_meets_the_pairs():
    np.testing.assert_allclose(least_volume(SOURCE, TARGET, SOURCE), TARGET, atol=1e-9)
    np.testing.assert_allclose(least_volume(SOURCE, TARGET, CORNERS * 1.0), CORNERS, atol=1e-9)


def test_smooth_recovers_a_matrix_and_offset():
    def camera(rgb):
        return rgb @ [[0.8, 0.1, 0], [0.1, 0.7, 0.2], [0, 0.1, 0.6]] + 0.05

    np.testing.assert_allclose(smooth(SOURCE, camera(SOURCE), POINTS), camera(POINTS), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
class TestEachMethod:
    def test_equal_cameras_give_the_identity_and_no_gain(self, method):
        source = np.vstack([SOURCE, [[1, 1, 1]] * 2])  # clipped patches coincide with a corner
        match = match_cameras(source, source, 9, method)
        nodes = np.array(list(product(np.linspace(0, 1, 9), repeat=3)))[:, ::-1]
        np.testing.assert_allclose(match.grid.reshape(-1, 3), nodes, atol=1e-8)
        assert set(match.gains(match.left_out).values()) == {None}

    def test_a_patch_left_out_has_no_say_in_its_prediction(self, method):
        moved = TARGET.copy()
        moved[3] -= 0.1
        first, second = (match_cameras(SOURCE, target, 9, method) for target in (TARGET, moved))
        assert (first.left_out[3] == second.left_out[3]).all()
        assert (second.corrected[3] < first.corrected[3]).all()

    def test_one_cell_predicts_as_the_whole_table_does(self, method):
        whole = build_grid(SOURCE[1:], TARGET[1:], 9, method)
        expected = RegularGridInterpolator([np.linspace(0, 1, 9)] * 3, whole)(SOURCE[0, ::-1])
        predicted = match_cameras(SOURCE, TARGET, 9, method).left_out_table[0]
        np.testing.assert_allclose(predicted, expected[0], atol=1e-9)

    def test_grey_patches_are_refused(self, method):
        with pytest.raises(BitispError, match="source patches"):
            match_cameras(SOURCE[:, [0, 0, 0]], TARGET, 9, method)


def test_gain_by_hand():
    source, corrected = np.array([[0.4, 0.2, 0.0]]), np.array([[0.1, -0.4, 0.0]])
    match = Match(None, source, np.zeros((1, 3)), None, None, None)
    expected = {"r": 0.75, "g": -1, "b": None, "overall": 1 - 0.5 / 0.6}
    assert match.gains(corrected) == pytest.approx(expected)


def test_regression_is_exact_on_an_affine_map():
    rng = np.random.default_rng(0)
    source, points, matrix = rng.random((24, 3)), rng.random((50, 3)), rng.normal(size=(3, 3))
    found = regression(source, source @ matrix + 0.1, points, ridge=0)
    np.testing.assert_allclose(found, points @ matrix + 0.1, atol=1e-9)


def test_transfer_matches_the_moments(scene):
    target = scene[::-1, :100] ** 0.5 * [1, 0.8, 0.6]
    transfer = Transfer(moments(scene, linear=False), moments(target, linear=False), linear=False)
    moved, due = transfer.lab(scene), rgb2lab(target)
    for moment in np.mean, np.std:
        np.testing.assert_allclose(moment(moved, (0, 1)), moment(due, (0, 1)), atol=0.02)
