"""Input that can be read, but probably not as the user meant."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

RGB = ("--stage", "black_level,demosaic", "-o", "rgb.png")


def dump(name, top, dtype, frames=1):
    codes = np.random.default_rng(0).integers(0, top + 1, (frames * 16, 32)).astype(dtype)
    codes.tofile(name)
    return codes


def test_stage_is_blamed_and_its_way_out_works(bitisp):
    dump(raw := "m_32x16_10bit_BGGR.raw", 1023, "<u2")
    Path("k.toml").write_text('stages = ["black_level", "demosaic", "ccm"]')
    ran = bitisp("run", raw, "-c", "k.toml", "--stage", "ccm", "-o", "out.png")
    assert ran.refused("--stage starts at ccm", " ".join(RGB)) and "`stages`" not in ran.err
    assert bitisp("run", raw, "-c", "k.toml", *RGB).status == 0
    assert bitisp("run", "rgb.png", "-c", "k.toml", "--stage", "ccm", "-o", "out.png").status == 0
    assert bitisp("run", "rgb.png", "--stage", "demosaic", "-o", "o.png").refused("--stage starts")


@pytest.mark.parametrize(
    ("level", "share"), [("50", "75%"), ("[0,0,40,40]", "50%"), ("[40,0,0,0]", None), ("12", None)]
)
def test_a_black_level_that_swallows_the_picture(bitisp, level, share):
    np.tile(np.uint8([[30, 90], [30, 30]]), (8, 16)).tofile(raw := "m_32x16_8bit_GRBG.raw")
    err = bitisp("run", raw, "--set", f"black_level.level={level}", *RGB).err
    assert (f"{share} of the samples" in err and "8-bit codes" in err) if share else not err


def test_ccm_names_the_black_level_before_the_corners(bitisp, data):
    raw = data / "raw/Indoor1_2592x1536_8bit_GRBG.raw"
    options = "--corners", "625,1181,1058,1186,1064,1448,635,1430", "--set", "black_level.level=50"
    assert bitisp("calibrate", "ccm", raw, *options).refused("black_level.level", "8-bit")


@pytest.mark.parametrize(
    ("top", "dtype", "frames", "bits", "words"),
    [
        (4095, "<u2", 1, 8, "could be 1 of 16-bit words"),
        (4095, ">u2", 2, 8, "could be 2 of 16-bit words"),
        (4095, "<u2", 1, 16, "fit in 12; if they are unscaled codes, give their depth with --raw"),
        (255, "u1", 4, 8, None),
        (65535, "<u2", 1, 16, None),
    ],
)
def test_a_wrong_depth_in_raw(bitisp, top, dtype, frames, bits, words):
    dump("m.bin", top, dtype, frames)
    err = bitisp("run", "m.bin", "--raw", f"32x16:{bits}:BGGR", *RGB).err
    assert words in err if words else not err


def test_a_grey_file_that_may_be_a_mosaic(bitisp):
    Image.fromarray(dump("m.bin", 255, "u1")).save("m.png")
    assert "--raw 32x16:8:PATTERN" in bitisp("run", "m.png", "-o", "out.png").err
    assert not bitisp("run", "m.png", "--raw", "32x16:8:RGGB", "-o", "out.png").err


def test_enhance_tells_of_lost_depth(bitisp):
    Path("in.ppm").write_bytes(b"P6\n1 1\n1023\n" + np.array([1001, 502, 3], ">u2").tobytes())
    assert "only 8 of the 10 bits" in bitisp("enhance", "in.ppm", "-o", "out.jpg").err


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ("curve=srgb gamma=0.5 knee=0", ["gamma", "knee"]),
        ("file=g.csv curve=bt709 full_scale=true", ["curve", "full_scale"]),
        ("curve=srgb gamma=0.45", []),
        ("gamma=0.5", []),
    ],
)
def test_gamma_keys_that_are_overridden(bitisp, keys, idle):
    Path("g.csv").write_text("x,y\n0,0\n1,1\n")
    err = bitisp("rom", "gamma", *(f"--set=gamma.{key}" for key in keys.split())).err
    assert [line.split()[1] for line in err.splitlines()] == [f"gamma.{key}" for key in idle]


@pytest.mark.parametrize("suffix", ["tif", "png", "pgm", "npy"])
@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_a_written_mosaic_reads_back(bitisp, bits, suffix):
    name = f"m_32x16_{bits}bit_BGGR"
    codes = dump(f"{name}.raw", 2**bits - 1, "u1" if bits == 8 else "<u2")
    bitisp("run", f"{name}.raw", "--stage", "black_level", "-o", f"{name}.{suffix}")
    assert bitisp("run", f"{name}.{suffix}", "--stage", "black_level", "-o", "out.npy").status == 0
    assert np.array_equal(np.load("out.npy"), codes)
