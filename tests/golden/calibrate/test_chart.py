import cv2
import numpy as np
import pytest

from bitisp import BitispError
from bitisp.calibrate.chart import chart_warnings, oriented, parse_corners, sample_patches
from bitisp.calibrate.colorchecker import reference_rgb

PATCHES = reference_rgb("after-2014").clip(0, 1)
CORNERS = np.array([[90, 60], [330, 85], [360, 240], [50, 200]], float)


def photograph(patches):
    """The chart in perspective, drawn by OpenCV, with black between the patches."""
    cell = np.pad(np.ones((30, 30, 1)), ((5, 6), (5, 6), (0, 0)))
    flat = np.kron(patches.reshape(4, 6, 3), cell)
    centres = np.float32([[0, 0], [5, 0], [5, 3], [0, 3]]) * 41 + 19.5
    warp = cv2.getPerspectiveTransform(centres, np.float32(CORNERS))
    return cv2.warpPerspective(flat, warp, (420, 300))


def test_patches_are_found_in_perspective():
    rgb = photograph(PATCHES)
    assert sample_patches(rgb, CORNERS) == pytest.approx(PATCHES, abs=1e-6)
    assert chart_warnings(rgb, CORNERS) == []


@pytest.mark.parametrize("order", ["1230", "2301", "3012", "3210", "0321", "1032", "2103"])
def test_every_wrong_way_round_is_recognised(order):
    rgb, wrong = photograph(PATCHES), CORNERS[list(map(int, order))]
    assert oriented(rgb, wrong).tolist() == CORNERS.tolist()
    (warning,) = chart_warnings(rgb, wrong)
    assert "wrong way round" in warning and "90,60,330,85,360,240,50,200" in warning


def test_one_clipped_channel_is_enough():
    patches = PATCHES.copy()
    patches[15, 0] = patches[18, 1] = 1
    (warning,) = chart_warnings(photograph(patches), CORNERS)
    assert "clipped patches: 16, 19;" in warning


def test_a_wall_is_no_chart():
    assert oriented(np.full((300, 420, 3), 0.5), CORNERS) is None


def test_corners_may_be_written_as_points():
    assert parse_corners("(90, 60) (330,85); [360,240] 50,200.0").tolist() == CORNERS.tolist()


@pytest.mark.parametrize(
    "text",
    ["", "1,2,3", "a,0,9,0,9,5,0,5", "nan,0,9,0,9,5,0,5", "0,0,9,0,0,5,9,5", "0,0,1,1,2,2,3,3"],
)
def test_bad_corners(text):
    with pytest.raises(BitispError, match="--corners"):
        parse_corners(text)


@pytest.mark.parametrize("shift", [-48, 58, 1e30])
def test_boxes_must_be_inside(shift):
    with pytest.raises(BitispError, match="outside the 420x300"):
        sample_patches(photograph(PATCHES), CORNERS + shift)
