from pathlib import Path

import colour
import numpy as np
import pytest
from PIL import Image

from bitisp import Pipeline, load_config

LUMINANCE = (0.17697, 0.81240, 0.01063)


@pytest.fixture
def picture(bitisp):
    codes = np.random.default_rng(0).integers(0, 256, (300, 250, 3), dtype=np.uint8)
    Image.fromarray(codes).save("in.png")
    return codes


def test_luminance_rises_by_the_white_that_is_added(bitisp, picture):
    assert bitisp("enhance", "in.png", "-o", "out.png", "-k", 0.2).status == 0
    out = np.asarray(Image.open("out.png"))
    white, unclipped = 0.2 * (picture @ LUMINANCE).mean(), out.max(axis=-1) < 255
    coloured = np.ptp(picture, axis=-1) > 0
    assert np.abs(out @ LUMINANCE - picture @ LUMINANCE - white)[unclipped].max() <= 0.501
    assert (out.min(axis=-1)[coloured] == round(white)).all()


def test_a_deep_picture_keeps_its_depth(bitisp):
    content = b"P6\n1 1\n1023\n" + np.array([1001, 502, 3], ">u2").tobytes()
    Path("in.ppm").write_bytes(content)
    bitisp("enhance", "in.ppm", "-o", "out.ppm", "-k", 0, "--max-gain", 1)
    assert Path("out.ppm").read_bytes().split() == content.split()


@pytest.mark.parametrize("table", [["lut3d.size=9"], ["lut3d.interpolation='tetrahedral'"]])
def test_the_reported_error_is_what_the_stage_gives(bitisp, picture, table):
    arguments = ("-o", "out.png", "--cube", "out.cube", "--set", *table, "--json")
    reported = bitisp("enhance", "in.png", *arguments).json["cube_error"]
    config = load_config(overrides=["bits=8", "stages=['lut3d']", "lut3d.file='out.cube'", *table])
    errors = np.abs(Pipeline(config).process(picture).astype(int) - Image.open("out.png"))
    p99 = np.percentile(errors, 99, method="inverted_cdf")
    assert reported == pytest.approx({"mean": errors.mean(), "p99": p99, "max": errors.max()}, 1e-4)


def test_another_reader_finds_the_colours_in_their_places(bitisp, picture):
    white = bitisp("enhance", "in.png", "--cube", "out.cube", "--json").json["white_luminance"]
    found = colour.read_LUT("out.cube").apply([[0.5, 0, 0], [0.25, 0.25, 0.25]])
    np.testing.assert_allclose(found - white, [[0.5, 0, 0], [0.25, 0.25, 0.25]], atol=1e-6)


def test_the_config_may_name_the_table_before_it_exists(bitisp, picture):
    Path("c.toml").write_text(
        'bits = 12\nstages = ["gamma", "lut3d"]\n'
        '[gamma]\nout_bits = 10\n[lut3d]\nfile = "out.cube"\nsize = 9\n'
    )
    result = bitisp("enhance", "in.png", "--cube", "out.cube", "-c", "c.toml", "--json").json
    assert (result["bits"], result["size"]) == (10, 9)


def test_black_stays_black(bitisp):
    Image.new("RGB", (3, 2)).save("in.png")
    assert bitisp("enhance", "in.png", "-o", "out.png", "--json").json["saturation_after"] == 0
    assert not np.asarray(Image.open("out.png")).any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "nothing to write"),
        (["-o", "out.png", "-k", "-1"], "0 or more"),
        (["-o", "out.png", "-k", "nan"], "0 or more"),
        (["-o", "out.png", "--max-gain", "0"], "1 or more"),
        (["-o", "out.png", "--set", "bits=8"], "--cube"),
        (["-o", "in.png"], "overwritten"),
        (["-o", "out.xyz", "--cube", "out.cube"], "xyz"),
        (["--cube", "out.png"], ".cube"),
        (["--cube", "out.cube", "--set", "lut3d.size=5"], "lut3d.size"),
    ],
)
def test_bad_options_write_nothing(bitisp, picture, arguments, cause):
    assert bitisp("enhance", "in.png", *arguments).refused(cause)
    assert [path.name for path in Path().iterdir()] == ["in.png"]
