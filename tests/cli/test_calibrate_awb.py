from pathlib import Path

import cv2
import numpy as np
import pytest

from bitisp import load_config
from bitisp.calibrate.colorchecker import reference_rgb

CORNERS = "10,10,110,10,110,70,10,70"


def light(x):
    """On the line log2(G/B) = 1.8 − 1.25·log2(G/R)."""
    return 2.0 ** -np.array([x, 0, 1.8 - 1.25 * x])


def shoot(name, x, flip=False):
    patches = reference_rgb("after-2014").clip(0, 1)
    patches[18:] = patches[18:, 1:2]
    rgb = np.kron((patches * light(x)).reshape(4, 6, 3), np.ones((20, 20, 1)))
    cv2.imwrite(name, np.rint(rgb[:: -1 if flip else 1, :, ::-1] * 60000).astype(np.uint16))


def test_the_line_from_a_table_is_saved(bitisp):
    # Residuals that sum to zero at each x leave the regression where it was.
    lights = [light(x) * [1, 1, 2**off] * 700 for x in (0.2, 1.2) for off in (-0.1, 0.1)]
    np.savetxt("lights.csv", lights, delimiter=",")
    Path("camera.toml").write_text('[awb]\nmode = "manual"  # for now\nblock = 8\n')
    assert bitisp("calibrate", "awb", "lights.csv", "-c", "camera.toml").status == 0
    awb, reach = load_config("camera.toml").awb, 0.1 * 1.25 / (1 + 1.25**2)
    assert (awb.mode, awb.block, awb.slope, awb.intercept) == ("auto", 8, -1.25, 1.8)
    assert awb.segment == pytest.approx((0.2 - reach, 1.2 + reach), abs=1e-4)
    assert "# for now" in Path("camera.toml").read_text()


def test_the_line_from_charts_each_with_its_corners(bitisp):
    shoot("warm $_$ 灯.png", 0.1)
    shoot("cool.png", 1.1, flip=True)
    corners = "--corners", CORNERS, "--corners", "10,70,110,70,110,10,10,10"
    ran = bitisp(
        "calibrate", "awb", "warm $_$ 灯.png", "cool.png", *corners, "--plot", "p.png", "--json"
    )
    line = [ran.json["slope"], ran.json["intercept"], *ran.json["segment"]]
    assert line == pytest.approx([-1.25, 1.8, 0.1, 1.1], abs=0.02)
    assert "wrong way" not in ran.err
    assert cv2.imread("p.png").shape == (500, 600, 3)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,2,1", ["two lights"]),
        ("1,2,1\n1.01,2,1.5", ["two lights"]),
        ("1,2,1\n0,2,1", ["light 2", "above 0"]),
        ("1,2,2\n1.1,2,0.2", ["awb.slope"]),
        ("2500,0.9,0.3\n4000,0.6,0.5\n7000,0.4,0.7", ["every light", "1/8 to 8", "R/G, 1, B/G"]),
        ("1,1,0.01\n2,1,0.02", ["every light", "100 on blue"]),
    ],
)
def test_lights_that_give_no_line(bitisp, rows, words):
    Path("lights.csv").write_text(rows)
    assert bitisp("calibrate", "awb", "lights.csv", "-c", "camera.toml").refused(*words)
    assert not Path("camera.toml").exists()


def test_one_light_that_no_gain_can_balance_is_noted(bitisp):
    np.savetxt("lights.csv", [light(x) for x in (0.2, 1.2, 3.5)], delimiter=",")
    ran = bitisp("calibrate", "awb", "lights.csv", "--json")
    assert ran.json["slope"] == -1.25 and "1 of 3 lights" in ran.err and "light 3" in ran.err


def test_corners_must_match_the_pictures(bitisp):
    thrice = ["--corners", "1,1,9,1,9,9,1,9"] * 3
    assert bitisp("calibrate", "awb", "a.png", "b.png", *thrice).refused("--corners", "2 pictures")
