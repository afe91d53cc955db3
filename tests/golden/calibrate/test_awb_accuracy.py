"""The fixed-point white balance, judged against lights that are known."""

import csv

import cv2
import numpy as np
import pytest

from bitisp import Config, Pipeline
from bitisp.calibrate.awb import angular_error, fit_line
from bitisp.reference import awb


def fixed_gains(scene, **keys):
    pipeline = Pipeline(Config.from_dict({"stages": ["awb"], "awb": {"block": 4, **keys}}))
    pipeline.process(np.rint(scene * 1023).astype(int))
    return np.array([pipeline.statistics["awb_gain_r"], pipeline.statistics["awb_gain_b"]]) / 2**13


def test_angular_error():
    assert angular_error(np.array([2, 4]), np.array([2, 4, 1])) == pytest.approx(0)
    expected = np.degrees(np.arccos(4 / np.sqrt(3 * 6)))
    assert angular_error(np.ones(2), np.array([1, 2, 1])) == pytest.approx(expected)


def test_edge_selection_ignores_a_flat_two_thirds():
    light = np.array([0.5, 1.0, 0.7])
    surfaces = np.random.default_rng(0).uniform(0.05, 0.9, (32, 96, 3))
    surfaces[:, 32:] = 0.1, 0.5, 0.1  # a lawn
    scene = np.kron(surfaces, np.ones((4, 4, 1))) * light
    assert angular_error(fixed_gains(scene, theta=0), light) > 15
    assert angular_error(fixed_gains(scene), light) < 2


@pytest.fixture(scope="module")
def cubeplus(data):
    """The line from the even rows, and the scenes and lights of the odd rows."""
    folder = data / "illuminant/cubeplus"
    rows = list(csv.DictReader((folder / "gt.csv").read_text().splitlines()))
    lights = np.array([[float(row[channel]) for channel in "rgb"] for row in rows])
    files = (cv2.imread(str(folder / row["image"]), cv2.IMREAD_UNCHANGED) for row in rows[1::2])
    return fit_line(lights[::2]), [bgr[:, :48, ::-1] / 65535 for bgr in files], lights[1::2]


@pytest.mark.parametrize("theta", [0, 0.01], ids=["grey world", "edges"])
@pytest.mark.parametrize("on_line", [False, True])
def test_fixed_point_is_within_a_twentieth_of_a_degree_of_float(cubeplus, theta, on_line):
    line, scenes, lights = cubeplus
    keys = line.keys if on_line else {}

    def float_errors(pictures):
        gains = [awb.gains(awb.edge_means(picture, 4, theta), **keys) for picture in pictures]
        return angular_error(np.array(gains), lights)

    fixed = angular_error(np.array([fixed_gains(s, theta=theta, **keys) for s in scenes]), lights)
    assert fixed == pytest.approx(float_errors(np.rint(s * 1023) for s in scenes), abs=0.05)
    assert fixed.mean() == pytest.approx(float_errors(scenes).mean(), abs=0.05)
    assert fixed.mean() < 3.71  # the data set's stated figure for plain grey world
