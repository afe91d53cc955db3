"""Packings that have the size of MIPI's, and other layouts that a size cannot tell apart."""

from pathlib import Path

import numpy as np
import pytest
from skimage.data import astronaut

from bitisp.io.clip import ReadOptions, open_clip

PICTURE = astronaut()[:192, 100:356].astype(np.int64)


def read(path, raw):
    notes = []
    return next(open_clip(path, ReadOptions(raw=raw)).codes(notes.append)), " ".join(notes)


@pytest.mark.parametrize("bits", [10, 12, 14])
@pytest.mark.parametrize(("packing", "order"), [("lsb", "little"), ("msb", "big")])
def test_bit_after_bit(tmp_path, bits, packing, order):
    grain = np.random.default_rng(0).integers(0, 1 << bits - 8, (192, 256))
    codes = PICTURE[..., 1] << bits - 8 | grain
    places = np.arange(bits)[:: 1 if packing == "lsb" else -1]
    np.packbits(codes[..., None] >> places & 1, bitorder=order).tofile(path := tmp_path / "a.raw")
    layout = f"256x192:{bits}:RGGB"
    found, notes = read(path, f"{layout}:{packing}")
    assert np.array_equal(found, codes) and not notes
    assert f"--raw {layout}:{packing} would fit" in read(path, f"{layout}:mipi")[1]


def test_whole_pixels_of_fewer_bits_than_stated(tmp_path):
    np.savetxt(path := tmp_path / "a.hex", PICTURE @ [1 << 16, 1 << 8, 1], "%06x")
    assert not read(path, "256x192:8:rgb:pixel-hex")[1]
    for bits in (10, 12):
        assert "depth may be lower" in read(path, f"256x192:{bits}:rgb:pixel-hex")[1]


def test_planes_that_look_like_frames(tmp_path):
    np.save(path := tmp_path / "a_RGGB.npy", np.full((4, 24, 32), 900, np.uint16))
    assert "planes" in read(path, None)[1]


def test_a_rom_of_fewer_bits_gets_a_note(bitisp):
    Path("ten.memh").write_text("".join(f"{code:03x}\n" for code in range(1024)))
    keys = "--set", "gamma.file=ten.memh", "--set", "gamma.out_bits=12"
    assert "0 to 1023" in bitisp("rom", "gamma", *keys, "-o", "twelve.memh").err


def test_a_numbered_output_spares_a_picture_of_the_users(bitisp):
    np.save("two.npy", np.full((2, 8, 8, 3), 200, np.uint8))
    assert [bitisp("run", "two.npy", "-o", "n.png").status for _ in range(2)] == [0, 0]
    Path("n_0001.png").write_text("mine")
    assert bitisp("run", "two.npy", "-o", "n.png").refused("n_0001.png", "in the way")
