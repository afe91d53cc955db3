import numpy as np
import pytest

from bitisp import BitispError
from bitisp.reference.black_level import subtract_black

LEVELS = {"r": 10, "gr": 20.25, "gb": 33.5, "b": 47}
TILES = {
    "rggb": ["r", "gr", "gb", "b"],
    "grbg": ["gr", "r", "b", "gb"],
    "gbrg": ["gb", "b", "r", "gr"],
    "bggr": ["b", "gb", "gr", "r"],
}


@pytest.mark.parametrize("pattern", TILES)
@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_four_levels_in_every_pattern_on_every_code(model, bits, pattern):
    top, levels = (1 << bits) - 1, list(LEVELS.values())
    white = top - 9
    mosaic = np.arange(top + 1).repeat(2)[None].repeat(2, axis=0)
    black = np.tile(np.reshape([LEVELS[site] for site in TILES[pattern]], (2, 2)), top + 1)
    exact = np.clip((mosaic - black) / (white - black), 0, 1) * top
    out = model("black_level", bits, pattern=pattern, level=levels, white=white).process(mosaic)
    assert np.abs(out - exact).max() <= 0.625
    assert (out[mosaic <= black] == 0).all() and (out[mosaic >= white] == top).all()
    np.testing.assert_allclose(subtract_black(mosaic, pattern, levels, white, top), exact)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (32, 32)])
def test_the_default_changes_nothing(model, shape):
    mosaic = 1023 - np.arange(np.prod(shape)).reshape(shape)
    assert (model("black_level", pattern="bggr").process(mosaic) == mosaic).all()


def test_the_highest_level(model):
    out = model("black_level", level=954.8).process([[954, 989, 1023]])
    assert out.tolist() == [[0, round((989 - 954.75) / (1023 - 954.75) * 1023), 1023]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"level": 955}, "level: 955 is outside 0 to 954"),
        ({"level": [0, 0, -1, 0]}, "level: -1 is outside 0 to 954"),
        ({"white": 1024}, "white: 1024 is outside 69 to 1023"),
        ({"white": 68}, "white: 68 is outside 69 to 1023"),
    ],
)
def test_ranges(model, keys, message):
    with pytest.raises(BitispError, match=f"black_level.{message}"):
        model("black_level", **keys)


@pytest.mark.parametrize(("bits", "out_bits"), [(8, 12), (14, 12), (16, 8)])
def test_another_output_depth(model, bits, out_bits):
    top, codes = (1 << bits) - 1, np.arange(1 << bits).reshape(16, -1)
    out = model("black_level", bits, level=12.5, out_bits=out_bits).process(codes)
    exact = (codes - 12.5).clip(0) * ((1 << out_bits) - 1) / (top - 12.5)
    assert np.abs(out - exact).max() <= 0.625 and out.max() == (1 << out_bits) - 1
