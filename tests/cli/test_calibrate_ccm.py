import json
import subprocess
import sys
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest

from bitisp.calibrate.colorchecker import delta_e, reference_rgb
from bitisp.reference.gamma import srgb_decode

REFERENCE = reference_rgb("after-2014")
TRUE = np.array([[1.7, -0.5, -0.2], [-0.3, 1.6, -0.3], [0.1, -0.7, 1.6]])
SENSOR = REFERENCE @ np.linalg.inv(TRUE).T / [2.0, 1.0, 1.5]
RAW = "chart_120x80_12bit_GRBG.raw"
CHART = ("calibrate", "ccm", RAW, "--set", "black_level.level=200", "--corners")
CORNERS = "10,10,110,10,110,70,10,70"
IN_GAMUT = np.arange(24) != 17


def shoot(exposure=0.5, sensor=SENSOR):
    rgb = np.kron(sensor.reshape(4, 6, 3), np.ones((20, 20, 1))) * exposure
    y, x = np.indices((80, 120))
    mosaic = rgb[y, x, np.array([[1, 0], [2, 1]])[y % 2, x % 2]]
    np.rint(200 + mosaic.clip(0, 1) * 3895).astype("<u2").tofile(RAW)


def errors_when_run(bitisp):
    """ΔE00 of each patch in the picture that camera.toml makes."""
    assert bitisp("run", RAW, "-c", "camera.toml", "-o", "out.ppm").status == 0
    picture = cv2.imread("out.ppm", cv2.IMREAD_UNCHANGED)[10::20, 10::20, ::-1] / 4095
    return delta_e(srgb_decode(picture.reshape(24, 3)), REFERENCE)


def test_a_known_camera_is_recovered(bitisp):
    shoot()
    result = bitisp(*CHART, CORNERS, "--json").json
    assert result["matrix"] == pytest.approx(TRUE, abs=0.02)
    assert result["gains"] == pytest.approx([2, 1, 1.5], rel=0.02)
    assert result["exposure"] == pytest.approx(2, rel=0.01)
    assert result["mean_delta_e"] < 0.3 < 5 < result["mean_delta_e_before"]
    assert [path.name for path in Path().iterdir()] == [RAW]


@pytest.mark.parametrize(
    ("exposure", "sensor", "stages"),
    [
        (0.3, SENSOR, None),
        (1.08, SENSOR, None),  # too bright for level to correct
        (0.5, SENSOR * [3, 1, 1], None),  # level would clip red before awb lowers it
        (1.0, SENSOR * [1, 1, 0.16], None),  # blue needs more gain than awb has
        (0.5, SENSOR, "[black_level,demosaic,ccm,gamma]"),
        (0.5, SENSOR, "[black_level,demosaic,awb,level,ccm,gamma]"),
    ],
)
def test_the_saved_config_gives_the_picture_that_was_scored(bitisp, exposure, sensor, stages):
    shoot(exposure, sensor)
    chain = ["--set", f"stages={stages}"] if stages else []
    result = bitisp(*CHART, CORNERS, *chain, "-c", "camera.toml", "--json").json
    errors = errors_when_run(bitisp)
    assert errors[IN_GAMUT].mean() < 0.4
    assert errors == pytest.approx([patch["delta_e"] for patch in result["patches"]], abs=0.1)


def test_the_score_is_the_fixed_point_models(bitisp):
    shoot()
    assert bitisp(*CHART, CORNERS, "--set", "ccm.frac_bits=1", "--json").json["mean_delta_e"] > 1


def test_the_users_config_keeps_its_comments_and_choices(bitisp):
    shoot()
    Path("sub").mkdir()
    Path("sub/curve.csv").write_text("x,y\n0,0\n1,1\n")
    own = '# bench\n[gamma]\nfile = "curve.csv"  # flat\n\n[core]\nwidth = 640\n'
    Path("sub/my.toml").write_text(own)
    assert bitisp(*CHART, CORNERS, "-c", "sub/my.toml", "--plot", "p.PNG").status == 0
    text = Path("sub/my.toml").read_text()
    assert all(line in text for line in own.splitlines())
    assert tomllib.loads(text)["core"] == {"width": 640}
    assert cv2.imread("p.PNG").shape == (420, 1100, 3)

    assert bitisp(*CHART, CORNERS, "-c", "sub/my.toml").status == 0
    assert Path("sub/my.toml").read_text() == text

    bitisp(*CHART, CORNERS, "-c", "sub/new.toml", "--set", "gamma.file=sub/curve.csv")
    assert tomllib.loads(Path("sub/new.toml").read_text())["gamma"] == {"file": "curve.csv"}


def test_clipped_patches_are_reported_and_not_fitted(bitisp):
    shoot(1.3)
    ran = bitisp(*CHART, CORNERS, "--json")
    assert "clipped patches: 19;" in ran.err
    assert ran.json["matrix"] == pytest.approx(TRUE / 1.3, abs=0.02)


def test_a_chart_the_wrong_way_round_is_reported_and_turned(bitisp):
    shoot()
    ran = bitisp(*CHART, "110,70,10,70,10,10,110,10", "--json")
    assert "wrong way round" in ran.err and CORNERS in ran.err
    assert ran.json["matrix"] == pytest.approx(TRUE, abs=0.02)


def test_a_forgotten_black_level_is_reported(bitisp):
    shoot()
    assert "black_level.level" in bitisp("calibrate", "ccm", RAW, "--corners", CORNERS).err
    assert "black_level.level" not in bitisp(*CHART, CORNERS).err


@pytest.mark.parametrize("fit", ["delta-e", "least-squares"])
@pytest.mark.parametrize("scale", [0.01, 4095])
def test_a_table_at_any_scale(bitisp, fit, scale):
    np.savetxt("P.CSV", SENSOR * scale, delimiter=";", header="R;G;B", comments="")
    ran = bitisp("calibrate", "ccm", "P.CSV", "--fit", fit, "--keep-grey", "--json")
    assert ran.json["matrix"] == pytest.approx(TRUE, abs=0.03)
    assert np.sum(ran.json["matrix"], axis=1) == pytest.approx(1, abs=1e-5)
    assert ran.json["mean_delta_e"] < 0.7


@pytest.mark.parametrize(
    ("exposure", "arguments", "words"),
    [
        (9, [], ["chart"]),
        (0, [], ["do not look like"]),
        (0.1, ["--set", "level.bypass=true"], ["ccm.matrix"]),
        (0.5, ["--set", "ccm.bypass=true"], ["no ccm"]),
        (0.5, ["--set", "stages=[black_level,demosaic,gamma,ccm]"], ["linear", "gamma"]),
        (0.5, ["--set", "stages=[black_level]"], ["demosaic"]),
        (0.5, ["--plot", "plot.jpg"], [".png"]),
        (0.5, ["--plot", RAW], ["is an input"]),
        (0.5, ["--plot", f"{RAW}/plot.png"], ["cannot write"]),
    ],
)
def test_a_refusal_leaves_the_config_alone(bitisp, exposure, arguments, words):
    shoot(exposure)
    Path("camera.toml").write_text("# mine\n")
    assert bitisp(*CHART, CORNERS, "-c", "camera.toml", *arguments).refused(*words)
    assert Path("camera.toml").read_text() == "# mine\n"


@pytest.mark.parametrize("module", ["colour", "scipy", "matplotlib"])
def test_a_missing_extra_is_named(tmp_path, module):
    np.savetxt(tmp_path / "p.csv", SENSOR, delimiter=",")
    (tmp_path / f"{module}.py").write_text("raise ModuleNotFoundError")  # shadows the real one
    command = [sys.executable, "-m", "bitisp_cli", "calibrate", "ccm", "p.csv", "--plot", "p.png"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 2 and "[colour]" in ran.stderr and "Traceback" not in ran.stderr
    assert not (tmp_path / "p.png").exists()


def test_bad_tables(bitisp):
    np.savetxt("short.csv", SENSOR[:18], delimiter=",")
    np.savetxt("bgr.csv", SENSOR[:, ::-1], delimiter=",")
    assert bitisp("calibrate", "ccm", "short.csv").refused("24", "18")
    assert bitisp("calibrate", "ccm", "bgr.csv").refused("order")


@pytest.mark.parametrize(
    ("name", "bits", "black", "bound"),
    [
        ("Indoor1_2592x1536_8bit_GRBG.raw", 10, 50, 2.7),
        ("Outdoor1_2592x1536_8bit_GRBG.raw", 10, 50, 2.2),
        ("ColorCheckerRAW_1920x1080_12bit_BGGR.raw", 12, 0, 3.6),
    ],
)
def test_real_sensors(bitisp, data, name, bits, black, bound):
    positions = json.loads((data / "charts/chart_positions.json").read_text())
    corners = str(positions[f"raw/{name}"]["corner_patch_centres_xy"])
    keys = "--set", f"bits={bits}", "--set", f"black_level.level={black}"
    ran = bitisp("calibrate", "ccm", data / "raw" / name, "--corners", corners, *keys, "--json")
    assert ran.json["mean_delta_e"] <= bound
