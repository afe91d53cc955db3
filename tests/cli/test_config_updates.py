"""What the commands do to a user's config, and to the tables that it names."""

import tomllib
from pathlib import Path

import colour
import numpy as np
import pytest
from PIL import Image

from bitisp import load_config

XYY = np.array(list(colour.CCS_COLOURCHECKERS["ColorChecker 2005"].data.values()))
CHART = colour.XYZ_to_sRGB(colour.xyY_to_XYZ(XYY), apply_cctf_encoding=False).clip(0.01, 1)
CURVE = "x,y\n0,0\n0.2,0.5\n1,1\n"
MATCH = ("calibrate", "lut3d", "chart.csv", "dim.csv")


@pytest.fixture(autouse=True)
def inputs(bitisp):
    np.savetxt("chart.csv", CHART, delimiter=",")
    np.savetxt("dim.csv", CHART * 0.8, delimiter=",")
    np.savetxt("lights.csv", [[1, 2, 1.5], [1.5, 2, 1]], delimiter=",")
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (16, 16, 3), np.uint8)).save("in.png")
    row = np.geomspace(1 / 64, 64, 128, dtype="<f4")
    Path("in.pfm").write_bytes(b"Pf\n16 8\n-1\n" + row.tobytes())


def keys(path="k.toml"):
    return tomllib.loads(Path(path).read_text())


@pytest.mark.parametrize(
    ("picture", "tuned", "stages"),
    [
        ("in.png", True, "level, awb, ccm, tone, gamma"),
        ("in.png", False, "level, awb, ccm, tone, gamma"),
        ("in.pfm", True, "tone, level, awb, ccm, gamma"),
        ("in.pfm", False, "tone, gamma"),
    ],
)
def test_tone_keeps_the_stages_that_were_in_use(bitisp, picture, tuned, stages):
    bitisp("init", "-o", "k.toml")
    if tuned:
        assert bitisp("calibrate", "ccm", "chart.csv", "-c", "k.toml").status == 0
    ran = bitisp("calibrate", "tone", picture, "-c", "k.toml")
    assert keys()["stages"] == stages.split(", ")
    assert 'file = "k-tone.csv"\n\n[local_tone]' in Path("k.toml").read_text()
    assert f"`stages` is now {stages}" in ran.err
    assert ("without level, awb, ccm" in ran.err) == ("ccm" not in stages)
    assert "`stages`" not in bitisp("calibrate", "tone", picture, "-c", "k.toml").err


@pytest.mark.parametrize("hidden", [(), ("--set", "gamma.file=other.csv")])
@pytest.mark.parametrize(
    "command",
    [
        ("run", "in.png", "-o", "link.png"),
        ("rom", "gamma", "-o", "g.csv"),
        ("enhance", "in.png", "--cube", "link.cube"),
        ("calibrate", "ccm", "chart.csv", "--plot", "link.png"),
        ("calibrate", "awb", "lights.csv", "--plot", "link.png"),
        ("calibrate", "tone", "in.png", "-o", "g.csv"),
        (*MATCH, "-o", "link.cube"),
    ],
)
def test_no_output_replaces_a_named_table(bitisp, command, hidden):
    for name in ("g.csv", "other.csv"):
        Path(name).write_text(CURVE)
    for name in ("link.png", "link.cube"):
        Path(name).symlink_to("g.csv")
    Path("k.toml").write_text('gamma.file = "g.csv"')
    assert bitisp(*command, "-c", "k.toml", *hidden).refused("overwritten")
    assert Path("g.csv").read_text() == CURVE


def test_the_tone_plot_spares_a_picture_of_the_same_name(bitisp):
    Path("night.png").write_text("mine")
    ran = bitisp("calibrate", "tone", "in.pfm", "-o", "night.csv", "--json")
    assert ran.json["plot"] == "night-curve.png" and Path("night.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "options", "stages"),
    [
        ("", (), "level awb ccm gamma lut3d"),
        ('pattern = "bggr"', (), "black_level demosaic level awb ccm gamma lut3d"),
        ('stages = ["gamma", "ycbcr"]', (), "gamma lut3d ycbcr"),
        ('stages = ["gamma"]', ("--input-encoding", "srgb"), "lut3d gamma"),
        ('stages = ["lut3d", "ccm"]\nlut3d = {file = "lost.cube", bypass = true}', (), "lut3d ccm"),
    ],
)
def test_lut3d_updates_the_config(bitisp, text, options, stages):
    Path("a").mkdir()
    Path("a/k.toml").write_text(text)
    for size in (("--set", "lut3d.size=9"), ()):  # the second run replaces its own table
        assert bitisp(*MATCH, "-c", "a/k.toml", *options, *size).status == 0
        config = load_config("a/k.toml")
        assert config.stages == tuple(stages.split()) and not config.lut3d.bypass
        assert keys("a/k.toml")["lut3d"]["file"] == "k-lut3d.cube"
        assert colour.read_LUT("a/k-lut3d.cube").size == config.lut3d.size == 9


def test_a_table_is_named_from_a_linked_folder(bitisp):
    Path("deep/er").mkdir(parents=True)
    Path("link").symlink_to("deep/er")
    Path("g.csv").write_text(CURVE)
    bitisp("calibrate", "awb", "lights.csv", "-c", "link/k.toml", "--set", "gamma.file=g.csv")
    assert keys("link/k.toml")["gamma"]["file"] == "../../g.csv"


def test_init_takes_keys(bitisp):
    Path("g.csv").write_text(CURVE)
    given = ("--set", "bits=12", "--set", "ccm.frac_bits=11", "--set", "gamma.file=g.csv")
    assert bitisp("init", "-o", "a/k.toml", *given).status == 0
    config = load_config("a/k.toml")
    assert (config.bits, config.ccm.frac_bits) == (12, 11) and config.gamma.file.samefile("g.csv")
    assert bitisp("init", "-o", "g.csv", "--force", *given).refused("overwritten")
    assert bitisp("init", "--set", "bits=9").refused("bits") and not Path("bitisp.toml").exists()
