import sys
from pathlib import Path

import colour
import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut

from bitisp import Pipeline, load_config


def grey_under(kelvin):
    """Linear sRGB of a grey ramp."""
    xyz = colour.xy_to_XYZ(colour.temperature.CCT_to_xy_CIE_D(kelvin))
    return np.linspace(0.1, 0.5, 64).reshape(8, 8, 1) * colour.XYZ_to_RGB(xyz, "sRGB")


def save(rgb, name="in.png"):
    Image.fromarray(np.rint(255 * rgb).astype(np.uint8)).save(name)


@pytest.mark.parametrize("kelvin", [4000, 6500, 9000])
def test_the_light_on_a_grey_scene(bitisp, kelvin):
    save(colour.cctf_encoding(grey_under(kelvin)))
    result = bitisp("cct", "in.png", "--json").json
    assert 1e6 / result["kelvin"] == pytest.approx(1e6 / kelvin, abs=3)
    assert (result["method"], result["credibility"]) == ("highlight", 1)


def test_linear_files(bitisp):
    save(grey_under(4000))
    Path("in.pfm").write_bytes(b"PF\n8 8\n-1\n" + grey_under(4000).astype("<f4").tobytes())
    for arguments in (["in.png", "--input-encoding", "linear"], ["in.pfm"]):
        assert bitisp("cct", *arguments, "--json").json["kelvin"] == pytest.approx(4000, rel=0.015)


def test_the_printed_matrix_pastes_into_a_config_and_relights_the_picture(bitisp):
    save(colour.cctf_encoding(grey_under(4000)))
    printed = bitisp("cct", "in.png", "--relight", 6500).out
    Path("relit.toml").write_text('stages = ["ccm"]\n' + printed[printed.index("[ccm]") :])
    relit = Pipeline(load_config("relit.toml")).process(
        np.rint(1023 * grey_under(4000)).astype(int)
    )
    np.testing.assert_allclose(relit / 1023, grey_under(6500), rtol=0.04)
    matrix = bitisp("cct", "in.png", "--relight", 6500, "--json").json["relight"]["matrix"]
    np.testing.assert_array_equal(load_config("relit.toml").ccm.matrix, matrix)


def test_relighting_a_picture_warmer_than_the_model(bitisp):
    save(np.full((2, 2, 3), (0.8, 0.3, 0)))
    ran = bitisp("cct", "in.png", "--relight", 25000, "--json")
    assert ran.json["relight"]["from_kelvin"] == 2500
    assert "warmest" in ran.err


def test_all_lists_what_each_method_gives_alone_and_plots_them(bitisp):
    save(np.random.default_rng(0).random((16, 16, 3)), "$^$.png")
    arguments = ("--method", "all", "--lamps", "--normalise", "--plot", "plot.png", "--json")
    result = bitisp("cct", "$^$.png", *arguments).json
    flags = {"highlight": [], "gamut": ["--lamps"], "hue-loci": ["--normalise"], "loci": []}
    for method, flag in flags.items():
        alone = bitisp("cct", "$^$.png", "--method", method, *flag, "--json").json["kelvin"]
        assert result["methods"][method]["kelvin"] == alone
        if flag:
            assert bitisp("cct", "$^$.png", "--method", method, "--json").json["kelvin"] != alone
    assert result["kelvin"] == result["methods"]["highlight"]["kelvin"]
    assert Image.open("plot.png").size == (700, 600)


@pytest.mark.parametrize("method", ["highlight", "gamut", "hue-loci", "loci", "all"])
@pytest.mark.parametrize("level", [0.0, 1.0])
def test_no_usable_pixels(bitisp, method, level):
    save(np.full((4, 4, 3), level))
    assert bitisp("cct", "in.png", "--method", method).refused("no usable pixels")


def test_bad_options(bitisp):
    save(grey_under(6500))
    assert bitisp("cct", "in.png", "--relight", "nan").refused("2500 to 25000")
    assert bitisp("cct", "in.png", "--relight", 0).refused("2500 to 25000")
    assert bitisp("cct", "in.png", "--lamps").refused("--method gamut")
    assert bitisp("cct", "in.png", "--plot", "plot.svg").refused(".png")
    assert bitisp("cct", "in.png", "--plot", "in.png").refused("overwritten")


def test_the_missing_extra_is_named(bitisp, monkeypatch):
    save(grey_under(6500))
    monkeypatch.setitem(sys.modules, "colour", None)
    assert bitisp("cct", "in.png").refused("[colour]")


def test_a_mosaic_is_refused(bitisp, data):
    assert bitisp("cct", data / "raw" / "colorchart.dng").refused("Bayer")


def test_a_picture_is_relit_to_anothers_light_and_back(bitisp):
    Image.fromarray(astronaut() // 2 + 30).save("fore.png")
    Image.fromarray(np.full((8, 8, 3), [200, 170, 130], "u1")).save("back.png")
    there = bitisp("cct", "fore.png", "--like", "back.png", "-o", "lit.png", "--json").json[
        "relight"
    ]
    assert there["to_kelvin"] == bitisp("cct", "back.png", "--json").json["kelvin"] < 4500
    assert bitisp("cct", "lit.png", "--json").json["kelvin"] == pytest.approx(
        there["to_kelvin"], rel=0.03
    )
    assert bitisp("cct", "lit.png", "--like", "fore.png", "-o", "again.png").status == 0
    assert np.abs(np.asarray(Image.open("again.png"), int) - Image.open("fore.png")).mean() < 1
    assert bitisp("cct", "fore.png", "-o", "x.png").refused("--relight or --like")
    assert bitisp("cct", "fore.png", "--like", "back.png", "-o", "back.png").refused("overwritten")
