import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut, coffee

from bitisp import load_config

RAW = "noise_32x24_8bit_GRBG.raw"


def test_a_preset_lies_under_the_config_and_set(bitisp):
    Path("mine.toml").write_text("sharpen.amount = 2\ngamma.out_bits = 10\n")
    config = load_config("mine.toml", ["gamma.out_bits=12"], preset="Camera")
    assert (config.sharpen.amount, config.gamma.out_bits, config.gamma.curve) == (2, 12, "srgb")


def test_init_writes_it_out(bitisp):
    np.random.default_rng(0).integers(20, 200, 32 * 24, np.uint8).tofile(RAW)
    assert bitisp("init", "--preset", "camera").status == 0
    assert "preset" not in tomllib.loads(Path("bitisp.toml").read_text())
    named = bitisp("run", RAW, "--preset", "camera", "-o", "a.npy")
    assert "no usable colour matrix" in named.err and "converted" not in named.err
    assert bitisp("run", RAW, "-c", "bitisp.toml", "-o", "b.npy").status == 0
    assert (np.load("a.npy") == np.load("b.npy")).all()


def test_notes_tell_of_a_missing_black_level_and_of_keys_that_a_config_undoes(bitisp):
    np.random.default_rng(0).integers(20, 200, 32 * 24, np.uint8).tofile(RAW)
    run = "run", RAW, "--preset", "camera", "-o", "a.png"
    assert "black_level.level" in bitisp(*run).err
    assert bitisp("init").status == 0
    ran = bitisp(*run, "-c", "bitisp.toml", "--set", "black_level.level=0")
    assert "demosaic.method" in ran.err and "black_level.level" not in ran.err
    assert "8-bit Bayer" in bitisp("run", RAW, "--stage", "awb", "-o", "a.png").out


def test_what_is_refused(bitisp):
    Image.fromarray(coffee()[:20, :20]).save("a.png")
    Path("mine.toml").write_text('preset = "camera"')
    run = "run", "a.png", "-o", "b.png"
    assert bitisp(*run, "--preset", "camra").refused("preset", "camera")
    assert bitisp(*run, "-c", "mine.toml").refused("init --preset")
    assert bitisp(*run, "--preset", "camera").refused("is RGB")
    assert bitisp(*run, "--preset", "photo", "--input-encoding", "srgb").refused("sRGB")


@pytest.mark.parametrize("photograph", [astronaut, coffee])
def test_a_photograph_stays_as_it_looks(bitisp, photograph):
    Image.fromarray(photograph()).save("a.png")
    assert "--preset photo" in bitisp("run", "a.png", "-o", "b.png").err
    assert not bitisp("run", "a.png", "--preset", "photo", "-o", "b.png").err
    assert np.abs(np.asarray(Image.open("b.png"), int) - photograph()).mean() < 3


def test_camera_takes_a_dngs_own_matrix(bitisp, data):
    rawpy = pytest.importorskip("rawpy")
    dng = data / "raw" / "colorchart.dng"
    assert bitisp("calibrate", "noise", dng, "--preset", "camera", "-c", "c.toml").status == 0
    with rawpy.imread(str(dng)) as raw:
        due = raw.color_matrix[:, :3]
    config = load_config("c.toml")
    assert config.bits == 14 and np.array(config.ccm.matrix) == pytest.approx(due, abs=0.005)


def test_hdr_camera_shows_both_ends_of_a_scene_of_twelve_stops(bitisp):
    inputs, outputs = np.transpose(load_config(preset="hdr_camera").decompand.points)
    light = np.kron([[100, 200, 300_000, 600_000]], np.ones((32, 32)))
    np.interp(light, outputs, inputs).round().astype("<u2").tofile(raw := "a_128x32_12bit_GRBG.raw")
    assert bitisp("init", "--preset", "hdr_camera").status == 0
    assert bitisp("run", raw, "--preset", "hdr_camera", "-o", "a.png").status == 0
    assert bitisp("run", raw, "-c", "bitisp.toml", "-o", "b.png").status == 0
    named, written = (np.asarray(Image.open(name), int) for name in ("a.png", "b.png"))
    greys = named[16, 16::32]
    assert (named == written).all() and np.ptp(greys, axis=1).max() <= 1
    assert greys.min() > 30 and greys.max() < 250 and (np.diff(greys[:, 1]) > 5).all()


def test_hdr_is_16_bits_whatever_it_is_given(bitisp):
    assert bitisp("init", "-o", "c.toml", "--preset", "hdr").status == 0
    assert load_config("c.toml").bits == 16
