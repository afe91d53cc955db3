import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from bitisp import BitispError
from bitisp.reference.demosaic import site_map
from bitisp.reference.shading import shade


@pytest.mark.parametrize(("height", "width"), [(1, 1), (37, 50), (1080, 130)])
def test_it_interpolates_as_scipy_does(model, tmp_path, height, width):
    rng = np.random.default_rng(0)
    gains = rng.integers(1024, 1536, (4, 13, 17)) / 1024
    np.savetxt(tmp_path / "gains.csv", gains.reshape(52, 17), "%.10f", ",")
    frame, (y, x) = rng.integers(0, 4096, (height, width)), np.indices((height, width)) + 0.5
    grids = (
        RegularGridInterpolator((np.linspace(0, height, 13), np.linspace(0, width, 17)), g)
        for g in gains
    )
    due = frame * np.choose(site_map(frame.shape, "gbrg"), [grid((y, x)) for grid in grids])
    np.testing.assert_allclose(shade(frame, "gbrg", gains, np.inf), due)
    out = model("shading", 12, pattern="gbrg", file=tmp_path / "gains.csv").process(frame)
    assert (np.abs(out - due.clip(0, 4095)) <= 0.5 + frame * 2 / 1024).all()


def test_by_default_it_changes_nothing(model, scene, expose):
    frame = expose(scene, 10, "rggb")
    assert (model("shading").process(frame) == frame).all()


def test_corner_gains(model):
    out = model("shading", corner_gain=[1, 2, 3, 4]).process(np.full((1200, 1600), 200))
    assert np.abs(out[:2, :2] - np.array([[200, 400], [600, 800]])).max() <= 2
    assert (out[600:602, 800:802] == 200).all()


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        (np.ones((13, 17)), "13 rows"),
        (np.ones((52, 15)), "17 columns"),
        (np.full((52, 17), 9), "9 does not fit"),
    ],
)
def test_a_wrong_file_is_refused(model, tmp_path, grid, words):
    np.savetxt(tmp_path / "gains.csv", grid, "%.2f", ",")
    with pytest.raises(BitispError, match=f"gains.csv.*{words}"):
        model("shading", file=tmp_path / "gains.csv")
