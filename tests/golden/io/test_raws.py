"""Mosaics: headerless, in grey pictures, and in DNG."""

import sys

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile

from bitisp import BitispError, Video
from bitisp.intake import configure
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.video import PATTERNS

CODES = np.random.default_rng(2).integers(0, 1024, (2, 4, 6)).astype(np.uint16)


def read(path, note=print, **options):
    clip = open_clip(path, ReadOptions(**options))
    return np.array(list(clip.frames(Video(clip.bits, "bayer", clip.pattern), note)))


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize(
    ("packing", "dtype", "shift"),
    [("", "<u2", 0), (":BE", ">u2", 0), (":le-msb", "<u2", 6), (":be-msb", ">u2", 6)],
)
def test_words(tmp_path, packing, dtype, shift, padding):
    rows = (CODES << shift).astype(dtype).reshape(8, 6)
    (tmp_path / "a").write_bytes(b"".join(row.tobytes() + b"\xff" * padding for row in rows))
    frames = read(tmp_path / "a", raw=f"6x4:10:grbg{packing}", stride=12 + padding)
    assert np.array_equal(frames, CODES)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a_4x1_10bit_RGGB_mipi.raw", "ff 00 80 01 e4", [0x3FC, 0x001, 0x202, 0x007]),
        ("a_5x1_raw10_RGGB_mipi.raw", "00 00 00 00 00 12 00 00 00 03", [0, 0, 0, 0, 0x4B]),
        ("MIPI-bggr-12bits-2x1.bin", "ab 12 3c", [0xABC, 0x123]),
        ("a_4x1_raw14_RGGB_mipi.raw", "ff 00 80 01 81 30 10", [0x3FC1, 0x0002, 0x2003, 0x0044]),
        ("a_2x1_raw8_mipi_RGGB.raw", "01 fe", [1, 254]),
        ("a_2x1_16bit_RGGB_be.raw", "26 60 00 01", [0x2660, 1]),
        ("a_2x1_raw16be_RGGB.raw", "26 60 00 01", [0x2660, 1]),
        ("a_2x1_16bit_RGGB_bench.raw", "26 60 00 01", [0x6026, 256]),
        ("a_2x1_8bit_GBRG.RAW", "42 4d", [0x42, 0x4D]),  # "BM", as a BMP starts
    ],
)
def test_packed_bytes_with_the_geometry_in_the_name(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(bytes.fromhex(content))
    assert read(tmp_path / name).tolist() == [[expected]]


def test_dropped_low_bits_are_noted(tmp_path):
    (tmp_path / "a").write_bytes(b"\x41\x00")
    notes = []
    assert read(tmp_path / "a", notes.append, raw="1x1:10:rggb:le-msb").item() == 1
    assert "low 6 bits" in notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--raw 1920x1080"),
        ({"raw": "6x5:10:rggb"}, "expected 60 bytes .* has 96; the file has 8 rows$"),
        ({"raw": "5x8:10:rggb"}, "has 96$"),  # no hint from the size alone
        ({"raw": "6x4:10:rggb", "skip": 96}, "only 96 bytes"),
        ({"raw": "5x4:8:uyvy"}, "even width"),
        ({"raw": "6x4:8:rgb565"}, "has 16 bits"),
        ({"raw": "6x4:10:rggb:bytes"}, "cannot hold 10"),
        ({"raw": "6x4:9:rggb"}, "above the 511"),
        ({"raw": "6x4:10:rggb:be"}, "packing"),
        ({"raw": "6x4:10:rggb", "stride": 8}, "takes 12 bytes"),
        ({"raw": "6x4:16:rggb:mipi"}, "12 or 14"),
        ({"raw": "6x4:25:rggb"}, "1 to 24"),
        ({"raw": "6x4:10:rgbg"}, "unknown pattern"),
        ({"raw": "6x4:10:rggb:mpi"}, "did you mean mipi"),
        ({"raw": "0x4:10:rggb"}, "1 to 16384"),
        ({"raw": "6x4"}, "WxH:BITS:PATTERN"),
    ],
)
def test_wrong_geometry(tmp_path, options, message):
    CODES.tofile(tmp_path / "a.raw")
    with pytest.raises(BitispError, match=message):
        read(tmp_path / "a.raw", **options)


@pytest.mark.parametrize("suffix", [".pgm", ".png", ".tif"])
def test_a_grey_picture_is_a_mosaic_when_its_name_or_raw_says_so(tmp_path, suffix):
    named, plain = tmp_path / f"a_10bit_GBRG{suffix}", tmp_path / f"a{suffix}"
    for path in (named, plain):
        cv2.imwrite(str(path), CODES[0])
    assert (open_clip(named).pattern, open_clip(plain).pattern) == ("gbrg", None)
    assert np.array_equal(read(named), CODES[:1])
    assert np.array_equal(read(plain, raw="6x4:10:gbrg"), CODES[:1])
    with pytest.raises(BitispError, match="6x4"):
        read(plain, raw="4x6:10:gbrg")


def test_a_colour_picture_is_not_a_mosaic_whatever_its_name(tmp_path):
    path = tmp_path / "a_6x4_10bit_GBRG.png"
    cv2.imwrite(str(path), np.zeros((4, 6, 3), np.uint8))
    assert open_clip(path).pattern is None


MOSAIC = np.random.default_rng(3).integers(0, 16000, (64, 64)).astype(np.uint16)


def write_dng(path, pattern="rggb", black=(0, 0, 0, 0), compressed=False):
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, ["rgb".index(colour) for colour in pattern]),  # CFAPattern
        (50713, "H", 2, (2, 2)),  # BlackLevelRepeatDim
        (50714, "H", 4, black),  # BlackLevel, in the order of the pixels
        (50717, "H", 1, 16000),  # WhiteLevel
        (50829, "H", 4, (2, 4, 62, 64)),  # ActiveArea
    ]
    tile = iter([imagecodecs.ljpeg_encode(MOSAIC)])
    packed = {"data": tile, "shape": (64, 64), "dtype": "u2", "tile": (64, 64), "compression": 7}
    options = packed if compressed else {"data": MOSAIC}
    tifffile.imwrite(path, photometric="cfa", extratags=tags, **options)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_dng_pattern_levels_and_active_area(tmp_path, pattern):
    path = tmp_path / "ü b.DNG"
    by_site = {"rggb": "0123", "grbg": "1032", "gbrg": "2301", "bggr": "3210"}[pattern]
    write_dng(path, pattern, [400 + 40 * int(site) for site in by_site])
    assert np.array_equal(read(path)[0], MOSAIC[2:62, 4:])
    deep = configure({"stages": ["black_level", "demosaic"]}, open_clip(path), print)
    assert (deep.bits, deep.pattern, deep.black_level.white) == (14, pattern, 16000)
    assert deep.black_level.level == (400, 440, 480, 520)
    default = configure({}, open_clip(path), print)
    assert (default.bits, default.black_level.white) == (12, round(16000 * 4095 / 16383))
    assert default.black_level.level == (100, 110, 120, 130)


def test_the_users_black_level_wins_with_a_note(tmp_path):
    write_dng(tmp_path / "a.dng", black=[400] * 4)
    notes = []
    config = configure({"black_level": {"level": 0}}, open_clip(tmp_path / "a.dng"), notes.append)
    assert config.black_level.level == 0 and "gives 100" in notes[-1]


@pytest.mark.parametrize("compressed", [False, True])
def test_a_dng_cut_short(tmp_path, capfd, compressed):
    path = tmp_path / "a.dng"
    write_dng(path, compressed=compressed)
    assert np.array_equal(read(path)[0], MOSAIC[2:62, 4:])
    whole = path.read_bytes()
    for lost in (1, 3, 500, len(whole) - 50):
        path.write_bytes(whole[:-lost])
        with pytest.raises(BitispError):
            read(path)
    assert capfd.readouterr() == ("", "")


def test_a_missing_rawpy_names_the_extra(tmp_path, monkeypatch):
    write_dng(tmp_path / "a.dng")
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(BitispError, match=r"\[raw\] extra"):
        open_clip(tmp_path / "a.dng")


def test_the_public_dng_matches_tifffile(data):
    path = data / "raw/colorchart.dng"
    with tifffile.TiffFile(path) as tiff:
        whole = max((series.asarray() for series in tiff.series), key=np.size)
    assert np.array_equal(read(path)[0], whole[26 : 26 + 1156, 152 : 152 + 1734])
    assert open_clip(path).levels(14) == ((2056,) * 4, 15000)
