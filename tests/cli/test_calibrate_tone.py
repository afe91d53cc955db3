import sys
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest

from bitisp.calibrate.tone.operators import OPERATORS


@pytest.fixture
def scene(bitisp):
    """A grey floating-point picture of 12 stops, whose middle column is its log-average."""
    row = np.geomspace(1 / 64, 64, 121, dtype="<f4")
    Path("scene.pfm").write_bytes(b"Pf\n121 8\n-1\n" + np.tile(row, 8).tobytes())
    return "scene.pfm"


def keys(path):
    return tomllib.loads(Path(path).read_text())


def shown(bitisp, picture, config):
    assert bitisp("run", picture, "-c", config, "-o", "out.ppm").status == 0
    return cv2.imread("out.ppm", cv2.IMREAD_UNCHANGED)[0, :, 1].astype(int)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_old_curves_scales_do_not_apply_to_the_new_one(bitisp, scene):
    Path("old.csv").write_text("0,0\n100,100\n")
    Path("old.toml").write_text('[tone]\nfile="old.csv"\nfile_x_scale=100\nfile_y_scale=100\n')
    roms = []
    for config in ("old.toml", "new.toml"):
        assert bitisp("calibrate", "tone", scene, "-c", config).status == 0
        roms.append(bitisp("rom", "tone", "-c", config))
    assert roms[0].status == 0 and roms[0].out == roms[1].out


@pytest.mark.parametrize("curve", OPERATORS)
def test_run_and_rom_take_the_new_config(bitisp, scene, curve):
    ran = bitisp("calibrate", "tone", scene, "--curve", curve, "-c", "a/cam.toml", "--json")
    assert ran.json["curve"] == curve
    assert keys("a/cam.toml") == {
        "version": 1,
        "bits": 16,
        "stages": ["tone", "gamma"],
        "tone": {"mode": "luminance", "file": "cam-tone.csv"},
    }
    assert Path("a/cam-tone-curve.png").read_bytes().startswith(b"\x89PNG")
    row = shown(bitisp, scene, "a/cam.toml")
    assert np.diff(row).min() >= 0 and np.ptp(row) > 700

    words = bitisp("rom", "tone", "-c", "a/cam.toml", "--format", "memh").out.splitlines()
    table = [int(word, 16) / 64 for word in words if not word.startswith("//")]
    written = np.loadtxt("a/cam-tone.csv", delimiter=",", skiprows=1)[1:, 1]
    assert table[:-1] == pytest.approx(written[:-1] * 1023, abs=0.04)


def test_the_key_sets_the_middle_tone(bitisp, scene):
    bitisp("calibrate", "tone", scene, "--param", "key=0.5", "-c", "cam.toml")
    assert shown(bitisp, scene, "cam.toml")[60] == pytest.approx(1023 / 3**0.45, abs=2)


def test_an_existing_config_keeps_its_comments_and_its_later_depth(bitisp, scene):
    Path("cam.toml").write_text('# mine\nbits = 12\nstages = ["CCM", "gamma"]\n')
    ran = bitisp("calibrate", "tone", scene, "-c", "cam.toml", "--set", "tone.mode=channel")
    assert "bits is now 16" in ran.err and "# mine" in Path("cam.toml").read_text()
    assert keys("cam.toml") == {
        "bits": 16,
        "stages": ["tone", "ccm", "gamma"],
        "tone": {"mode": "channel", "out_bits": 12, "file": "cam-tone.csv"},
    }


def test_a_shallow_chain_gets_tone_just_before_gamma(bitisp, scene):
    Path("bitisp.toml").write_text('stages = ["level", "awb", "ccm", "gamma"]')
    bitisp("calibrate", "tone", scene, "-c", "bitisp.toml", "--set", "bits=12")
    assert keys("bitisp.toml")["bits"] == 12
    assert keys("bitisp.toml")["stages"] == ["level", "awb", "ccm", "tone", "gamma"]


def test_a_mosaic_is_developed_first(bitisp):
    np.arange(1024, dtype="<u2").tofile("frame.raw")
    ran = bitisp("calibrate", "tone", "frame.raw", "--raw", "32x32:10:BGGR", "-c", "cam.toml")
    assert ran.status == 0
    assert keys("cam.toml")["stages"][:2] == ["black_level", "demosaic"]
    assert keys("cam.toml")["stages"][-2:] == ["tone", "gamma"]


def test_a_lost_curve_and_a_bypass_are_replaced(bitisp, scene):
    Path("cam.toml").write_text('[tone]\nfile = "lost.csv"\nbypass = true\n')
    assert bitisp("calibrate", "tone", scene, "-c", "cam.toml").status == 0
    assert keys("cam.toml")["tone"]["file"] == "cam-tone.csv"
    assert keys("cam.toml")["tone"]["bypass"] is False
    before = files()
    assert bitisp("calibrate", "tone", scene, "-c", "cam.toml", "--json").json["changes"] == {}
    assert files() == before


def test_files_are_named_from_the_configs_folder(bitisp, scene):
    Path("g.csv").write_text("x,y\n0,0\n0.2,0.5\n1,1\n")
    for _ in range(2):
        arguments = "-c", "a/cam.toml", "-o", "b/t.csv", "--set", "gamma.file=g.csv"
        assert bitisp("calibrate", "tone", scene, *arguments).status == 0
        assert keys("a/cam.toml")["tone"]["file"] == "../b/t.csv"
        assert keys("a/cam.toml")["gamma"]["file"] == "../g.csv"


def test_without_a_config_it_prints_one(bitisp, scene):
    ran = bitisp("calibrate", "tone", scene)
    Path("cam.toml").write_text(ran.out.partition("\n\n")[2])
    assert shown(bitisp, scene, "cam.toml")[-1] == 1023


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--param", "key=2"], ["reinhard.key", "0.001 to 1"]),
        (["--curve", "filmic"], ["filmic", "ward"]),
        (["-o", "curve.cube"], ["curve.cube", ".csv"]),
        (["--plot", "plot.svg"], ["plot.svg", ".png"]),
        (["--plot", "scene.pfm/plot.png"], ["cannot write"]),
        (["--set", "tone.mode=hue"], ["tone.mode"]),
        (["--set", "tone=3"], ["tone"]),
        (["--set", "stages=['gama']"], ["gama"]),
        (["--exposure", "-40"], ["black"]),
    ],
)
def test_bad_input_changes_no_file(bitisp, scene, arguments, words):
    Path("cam.toml").write_text("# mine\n")
    before = files()
    assert bitisp("calibrate", "tone", scene, "-c", "cam.toml", *arguments).refused(*words)
    assert files() == before


def test_the_plot_does_not_replace_the_picture(bitisp):
    cv2.imwrite("tone-curve.png", np.arange(256, dtype=np.uint8).reshape(16, 16))
    assert bitisp("calibrate", "tone", "tone-curve.png").refused("overwritten")


def test_only_the_plot_needs_matplotlib(bitisp, scene, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    ran = bitisp("calibrate", "tone", scene, "--json")
    assert ran.json["plot"] is None and "[colour]" in ran.err
    assert bitisp("calibrate", "tone", scene, "--plot", "plot.png").refused("[colour]")
