"""Files of 17 to 24 bits."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile

from bitisp import BitispError, Video, read_frame, write_frame
from bitisp.intake import configure
from bitisp.io.clip import ReadOptions, open_clip
from golden.io.test_camera_files import write_dng


def noise(bits, *shape):
    frame = np.random.default_rng(bits).integers(0, 1 << bits, shape, np.uint32)
    frame.flat[:2] = 0, (1 << bits) - 1
    return frame


def read(path, video, **options):
    notes = []
    frame = next(open_clip(Path(path), ReadOptions(**options)).frames(video, notes.append))
    return frame, " ".join(notes)


@pytest.mark.parametrize("suffix", [".npy", ".tif"])
@pytest.mark.parametrize("bits", range(17, 25))
def test_what_is_written_reads_back(tmp_path, bits, suffix):
    for video in (Video(bits), Video(bits, "bayer")):
        frame = noise(bits, *video.shape(6, 5))
        write_frame(tmp_path / f"a{suffix}", frame, video)
        back, notes = read(tmp_path / f"a{suffix}", video)
        assert back.dtype == np.uint32 and np.array_equal(back, frame) and not notes


@pytest.mark.parametrize("suffix", [".png", ".ppm", ".jpg", ".bmp"])
def test_a_format_that_is_too_shallow_names_those_that_are_not(tmp_path, suffix):
    with pytest.raises(BitispError, match=r"17-bit RGB: use \.npy or \.tif"):
        write_frame(tmp_path / f"a{suffix}", noise(17, 2, 2, 3), Video(17))


@pytest.mark.parametrize(("old", "new"), [(24, 8), (24, 16), (20, 24), (8, 24), (16, 17)])
def test_another_depth_is_rounded_and_needs_no_table_of_every_code(tmp_path, old, new):
    write_frame(tmp_path / "a.tif", frame := noise(old, 5, 6, 3), Video(old))
    tracemalloc.start()
    back, notes = read(tmp_path / "a.tif", Video(new))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(back, np.rint(frame * ((2**new - 1) / (2**old - 1))))
    assert f"from {old} bits to {new}" in notes and peak < 4 << 20


@pytest.mark.parametrize("dtype", ["<u4", ">u4", "<i4"])
def test_a_tiff_of_32_bit_samples_holds_plain_codes(tmp_path, dtype):
    frame, path = noise(20, 5, 6), tmp_path / "a.tif"
    tifffile.imwrite(path, frame.astype(dtype))
    assert np.array_equal(read(path, Video(24, "bayer"))[0], frame)
    assert read(path, Video(24, "bayer"), bits=20)[0].max() == 2**24 - 1
    with pytest.raises(BitispError, match="above the full scale of 262143"):
        read(path, Video(18, "bayer"))


def test_unless_it_fills_them(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", np.array([[0, 2**31, 2**32 - 1]], np.uint32))
    frame, notes = read(path, Video(24, "bayer"))
    assert frame.tolist() == [[0, 2**23, 2**24 - 1]] and "from 32 bits" in notes
    for sample, cause in ((-1, "down to -1"), (2**24, "save it unsigned")):
        tifffile.imwrite(path, np.array([[0, sample]], np.int32))
        with pytest.raises(BitispError, match=cause):
            open_clip(path)


def test_an_array_of_over_24_bits_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", [[1 << 24]])
    with pytest.raises(BitispError, match="codes run from 0 to 16777215"):
        read_frame(tmp_path / "a.npy", Video(24))


def test_a_dng(tmp_path):
    frame, tags = noise(20, 8, 10), [(50714, "I", 1, 70000), (50829, "H", 4, (2, 0, 8, 8))]
    clip = open_clip(write_dng(tmp_path / "a.dng", frame, *tags, white=2**20 - 1))
    assert (clip.bits, clip.pattern, clip.levels(20)) == (20, "rggb", ((70000,) * 4, 2**20 - 1))
    assert np.array_equal(next(clip.codes(print)), frame[2:, :8])


def test_a_name_gives_the_depth_of_a_mosaic_but_not_of_true_colour(tmp_path):
    (frame := noise(20, 4, 6)).tofile(path := tmp_path / "a_6x4_20bit_rggb.raw")
    assert np.array_equal(read(path, Video(20, "bayer"))[0], frame)
    with pytest.raises(BitispError, match="give its geometry"):
        open_clip(path.rename(tmp_path / "a_2x4_24bit_rgb.raw"))


def test_words_of_the_wrong_size_get_advice(tmp_path, scene, expose):
    mosaic = expose(scene, 24, "rggb").astype("<u4")
    mosaic[..., None].view(np.uint8)[..., :3].tofile(path := tmp_path / "a.raw")
    with pytest.raises(BitispError, match="--raw 260x200:24:RGGB:le24 would fit"):
        open_clip(path, ReadOptions("260x200:24:rggb"))


def test_floats_use_the_further_bits_for_highlights(tmp_path):
    values, median = (
        2 ** np.linspace(-16, 16, 101 * 101, dtype=np.float32).reshape(101, 101),
        184.14,
    )
    np.save(tmp_path / "a.npy", values)
    frame, notes = read(tmp_path / "a.npy", Video(24, "bayer"))
    assert np.allclose(frame, values * median, rtol=1e-6, atol=0.5) and "clipped" not in notes


def test_floats_get_16_bits_unless_told_otherwise(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((4, 4, 3), np.float32))
    assert configure({}, open_clip(tmp_path / "a.npy"), print).bits == 16


def test_run_and_compare(bitisp):
    np.save("in.npy", codes := noise(12, 6, 8))
    run = ["run", "in.npy", "--stage", "decompand", "--set", "decompand.out_bits=24"]
    assert bitisp(*run, "-o", "out.png").refused(".npy or .tif")
    assert bitisp(*run, "-o", "out.tif", "--each-stage", "each").status == 0
    np.save("due.npy", due := np.rint(codes / 4095 * (2**24 - 1)).astype(np.uint32))
    assert bitisp("compare", "due.npy", "each/out_01_decompand.tif").status == 0
    due[3, 3] ^= 1 << 23
    np.save("due.npy", due)
    assert bitisp("compare", "due.npy", "out.tif", "--json").json["max_error"] == 1 << 23
