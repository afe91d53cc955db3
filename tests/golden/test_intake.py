import numpy as np
import pytest

from bitisp import BitispError, Config
from bitisp.intake import configure
from bitisp.io.clip import open_clip

BAYER = ("black_level", "demosaic", "level", "awb", "ccm", "gamma")
RGB = ("level", "awb", "ccm", "gamma")


@pytest.fixture
def clips(tmp_path):
    (tmp_path / "rgb.ppm").write_bytes(b"P6 4 4 4095\n" + bytes(96))
    (tmp_path / "grey.pgm").write_bytes(b"P5 4 4 4095\n" + bytes(32))
    np.save(tmp_path / "float.npy", np.ones((4, 4, 3)))
    for bits in (8, 9, 14):
        (tmp_path / f"raw{bits}.4x4_{bits}bit_BGGR").write_bytes(bytes(16 if bits == 8 else 32))
    return {path.stem: open_clip(path) for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("name", "keys", "stages", "bits", "pattern"),
    [
        ("rgb", {}, RGB, 10, "rggb"),
        ("rgb", {"stages": ["ccm"]}, ("ccm",), 10, "rggb"),
        ("grey", {}, RGB, 10, "rggb"),
        ("grey", {"pattern": "GRBG"}, BAYER, 12, "grbg"),
        ("grey", {"stages": ["Demosaic"]}, ("demosaic",), 12, "rggb"),
        ("raw8", {}, BAYER, 8, "bggr"),
        ("raw8", {"bits": 12, "pattern": "BGGR"}, BAYER, 12, "bggr"),
        ("raw9", {}, BAYER, 10, "bggr"),
        ("raw14", {}, BAYER, 12, "bggr"),
        ("raw14", {"stages": ["demosaic"]}, ("demosaic",), 14, "bggr"),
        ("raw14", {"stages": ["demosaic", "tone", "ccm"]}, ("demosaic", "tone", "ccm"), 14, "bggr"),
        ("raw14", {"stages": ["demosaic", "ccm", "tone"]}, ("demosaic", "ccm", "tone"), 12, "bggr"),
        ("raw14", {"stages": ["awb", "demosaic"]}, ("awb", "demosaic"), 12, "bggr"),
        ("float", {"stages": ["awb", "tone"]}, ("awb", "tone"), 12, "rggb"),
        ("float", {}, ("tone", "gamma"), 16, "rggb"),
        ("float", {"bits": 14}, ("tone", "gamma"), 14, "rggb"),
        ("float", {"stages": ["ccm"]}, ("ccm",), 10, "rggb"),
    ],
)
def test_the_file_fills_in_what_is_unset(clips, name, keys, stages, bits, pattern):
    before = dict(keys)
    config = configure(keys, clips[name], print)
    assert (config.stages, config.bits, config.pattern) == (stages, bits, pattern)
    assert keys == before
    saved = config.to_dict()
    assert Config.from_dict(saved) == configure(saved, clips[name], print) == config


@pytest.mark.parametrize(
    ("name", "words"), [("raw14", "has 14 bits, but this chain takes 12"), ("grey", "no Bayer")]
)
def test_guesses_are_noted(clips, name, words):
    notes = []
    configure({"stages": list(BAYER)}, clips[name], notes.append)
    assert words in notes[0]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("raw8", {"pattern": "rggb"}, "has rggb, but .* is bggr"),
        ("raw8", {"stages": ["ccm"]}, "is a Bayer mosaic"),
        ("rgb", {"stages": ["demosaic"]}, "is RGB"),
        ("raw14", {"bits": 14}, "level takes"),
        ("raw8", {"stages": ["demosiac"]}, "did you mean demosaic"),
        ("raw8", {"stages": []}, "at least one"),
        ("raw8", {"stages": 3}, "stages"),
        ("raw8", {"black_level": 3}, "section"),
    ],
)
def test_contradictions(clips, name, keys, message):
    with pytest.raises(BitispError, match=message):
        configure(keys, clips[name], print)


def test_one_stage_of_a_chain_takes_the_depth_it_has_there(clips):
    keys = {"bits": 16, "stages": ["demosaic", "tone", "gamma"], "tone": {"out_bits": 8}}
    config = configure(keys, clips["rgb"], print, ["gamma"])
    assert (config.stages, config.bits) == (("gamma",), 8)
    assert configure({}, clips["grey"], print, ["demosaic"]).bits == 12
