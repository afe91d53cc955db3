import json
import sys
from pathlib import Path

import colour
import numpy as np
import pytest
from PIL import Image
from skimage.data import coffee

from bitisp import Pipeline
from bitisp.calibrate.chart import uneven_patches
from bitisp.intake import configure
from bitisp.io.clip import open_clip
from bitisp.presets.chains import BAYER_STAGES

XYY = np.array(list(colour.CCS_COLOURCHECKERS["ColorChecker 2005"].data.values()))
SOURCE = (colour.XYZ_to_sRGB(colour.xyY_to_XYZ(XYY)).clip(0, 1) * 200 + 20).round()
MATRIX = np.array([[0.9, 0.1, 0], [0.1, 0.7, 0.1], [0, 0.1, 0.7]])
TARGET = (SOURCE @ MATRIX).round()
CORNERS = "10,10,110,10,110,70,10,70"
TABLES = ("source.csv", "target.csv")


@pytest.fixture
def lut3d(bitisp):
    for name, codes in (("source", SOURCE), ("target", TARGET), ("short", SOURCE[:23])):
        np.savetxt(f"{name}.csv", codes / 255, delimiter=",", header="R,G,B", comments="")
        np.savetxt(f"{name}_codes.csv", codes, "%d", delimiter=",")
    for name, codes, side in (("source", SOURCE, 20), ("target", TARGET, 20), ("big", TARGET, 40)):
        pixels = codes.reshape(4, 6, 3).repeat(side, 0).repeat(side, 1)
        Image.fromarray(pixels.astype(np.uint8)).save(f"{name}.png")
    return lambda *arguments: bitisp("calibrate", "lut3d", *arguments)


@pytest.mark.parametrize(
    "inputs",
    [
        TABLES,
        ("source_codes.csv", "target.csv", "--input-bits", 8),
        ("source.png", "target.png", "--corners", CORNERS),
        ("source.png", "big.png", "--corners", CORNERS, "--corners", "20,20,220,20,220,140,20,140"),
        ("source.csv", "target.png", "--corners", "110,70,10,70,10,10,110,10"),
    ],
    ids=["tables", "codes", "one framing", "two framings", "upside down"],
)
def test_the_cube_corrects_colours_that_are_not_on_the_chart(lut3d, inputs):
    ran = lut3d(*inputs, "-o", "out.cube", "--json")
    assert ran.json["gain"]["leave_one_out"]["overall"] > 0.95
    rgb = np.random.default_rng(0).uniform(0.2, 0.8, (500, 3))
    np.testing.assert_allclose(colour.read_LUT("out.cube").apply(rgb), rgb @ MATRIX, atol=1 / 255)


def test_the_gain_in_sample_is_that_of_the_written_file(lut3d):
    ran = lut3d(*TABLES, "--method", "least-volume", "--size", 9, "-o", "out.cube", "--json")
    table = colour.read_LUT("out.cube")
    after, before = np.abs(table.apply(SOURCE / 255) * 255 - TARGET), np.abs(SOURCE - TARGET)
    expected = [*(1 - after.mean(axis=0) / before.mean(axis=0)), 1 - after.mean() / before.mean()]
    assert table.size == 9
    assert list(ran.json["gain"]["in_sample"].values()) == pytest.approx(expected, abs=1e-4)


def test_srgb_fits_a_table_for_linear_light(lut3d):
    lut3d(*TABLES, "--input-encoding", "srgb", "-o", "out.cube")
    source, target = (colour.models.eotf_sRGB(codes / 255) for codes in (SOURCE, TARGET))
    np.testing.assert_allclose(colour.read_LUT("out.cube").apply(source), target, atol=0.01)


def test_the_plot_shows_both_cameras(lut3d):
    assert lut3d(*TABLES, "--plot", "plot.png").status == 0
    shown = {rgb for _, rgb in Image.open("plot.png").convert("RGB").getcolors(1 << 24)}
    assert {tuple(rgb) for rgb in np.vstack([SOURCE, TARGET])} <= shown


def test_equal_cameras_have_no_gain_to_report(lut3d):
    assert lut3d("source.csv", "source.csv", "--json").json["gain"]["in_sample"]["r"] is None
    assert lut3d("source.csv", "source.csv").status == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["source.png", "target.png"], ["--corners", "source.png"]),
        (["source.png", "big.png", "--corners", CORNERS], ["once for each"]),
        ([*TABLES, "--corners", CORNERS], ["tables"]),
        (["source.png", "target.csv", "--corners", "10,10,500,10,500,70,10,70"], ["source.png"]),
        (["source.png", "target.csv", "--corners", "2,2,9,2,9,9,2,9"], ["ColorChecker"]),
        (["short.csv", "target.csv"], ["short.csv", "23"]),
        (["source_codes.csv", "target.csv"], ["--input-bits"]),
        (["none.csv", "target.csv"], ["none.csv"]),
        ([*TABLES, "--size", 16], ["--size", "16"]),
        ([*TABLES, "--plot", "plot.pdf"], [".png"]),
        (["source.png", "target.csv", "--corners", CORNERS, "--plot", "source.png"], ["input"]),
    ],
)
def test_refusals_leave_no_file(lut3d, arguments, words):
    assert lut3d(*arguments, "-o", "out.cube").refused(*words)
    assert not Path("out.cube").exists()


def test_scipy_is_an_extra(lut3d, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.interpolate", None)
    assert lut3d(*TABLES).refused("[colour]")


@pytest.mark.parametrize("name", ["Lab_ISO_100.jpg", "ColorChecker_Noise_Est_ISO_100.jpg"])
def test_gains_on_real_cameras(bitisp, data, name):
    positions = json.loads((data / "charts/chart_positions.json").read_text())
    arguments = ["calibrate", "lut3d", "--json"]
    for picture in (f"charts/{name}", "charts/referenceStrobo.png"):
        corners = np.ravel(positions[picture]["corner_patch_centres_xy"])
        arguments += [data / picture, "--corners", ",".join(map(str, corners))]
    least, smooth = (
        bitisp(*arguments, "--method", method).json["gain"] for method in ("least-volume", "smooth")
    )
    assert least["leave_one_out"]["overall"] >= 0.45
    assert smooth["leave_one_out"]["overall"] >= 0.60
    assert smooth["leave_one_out_table"]["overall"] >= 0.60


def test_corners_that_suit_only_one_picture(lut3d):
    pixels = np.array(Image.open("target.png"))
    pixels[:40] = np.roll(pixels[:40], 9, axis=1)
    Image.fromarray(pixels).save("moved.png")
    err = lut3d("source.png", "moved.png", "--corners", CORNERS).err
    assert "one --corners" in err and "moved.png: patches" in err and "source.png" not in err
    assert not lut3d("source.png", "target.png", *["--corners", CORNERS] * 2, "-o", "a.cube").err


def test_a_fit_to_noise_is_called_out(lut3d):
    noise = np.random.default_rng(0).normal(0, 0.01, SOURCE.shape)
    np.savetxt("noisy.csv", SOURCE / 255 + noise, delimiter=",")
    assert "0 or less" in lut3d("source.csv", "noisy.csv").err


def test_real_charts_are_uniform_only_at_their_own_corners(data):
    for name, place in json.loads((data / "charts/chart_positions.json").read_text()).items():
        clip, corners = open_clip(data / name), np.array(place["corner_patch_centres_xy"], float)
        config = configure({}, clip, print, BAYER_STAGES if clip.pattern else ["gamma"])
        rgb = next(clip.frames(config.input, print))
        rgb = Pipeline(config).process(rgb) if clip.pattern else rgb
        assert not uneven_patches(rgb, corners).any(), name
        assert uneven_patches(rgb, corners + 0.07 * (corners[1] - corners[0])).any(), name


def test_colour_transfer_from_two_pictures(bitisp):
    Image.fromarray(coffee()).save("a.png")
    Image.fromarray((coffee()[::2, ::2] * [0.6, 0.7, 0.9] + 20).astype("u1")).save("b.png")
    command = "calibrate", "lut3d", "a.png", "b.png", "--method", "transfer", "-o", "t.cube"
    found = bitisp(*command, "--plot", "t.png", "--json").json["moments"]
    assert np.abs(np.subtract(found["through_table"], found["target"])).max() < 0.5
    assert np.abs(np.subtract(found["source"], found["target"])).max() > 10
    assert (
        bitisp(
            "run", "a.png", "--stage", "lut3d", "--set", "lut3d.file=t.cube", "-o", "c.png"
        ).status
        == 0
    )
