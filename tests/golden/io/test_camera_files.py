"""DNG's levels, EXR's kinds of colour, and decoding beside other threads."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import colour
import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

from bitisp import BitispError, Pipeline, Video
from bitisp.intake import configure
from bitisp.io.clip import open_clip
from bitisp.presets import preset_keys


def write_dng(path, samples, *tags, white=4095, **options):
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (50717, "I", 1, white), *tags]
    if mosaic := len(options.get("shape") or samples.shape) == 2:
        tags += [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    kind = {"photometric": "cfa"} if mosaic else {"photometric": 34892, "planarconfig": "contig"}
    tifffile.imwrite(path, samples, extratags=tags, **kind, **options)
    return path


def quarters(code, values, kind="2I"):
    return code, kind, np.size(values), [n for v in np.ravel(values) for n in (int(4 * v), 4)]


@pytest.mark.parametrize(("top", "left"), [(0, 0), (1, 0), (0, 3), (3, 1)])
def test_pattern_and_fractional_levels_count_from_the_active_area(tmp_path, top, left):
    samples = np.random.default_rng(0).integers(0, 4096, (40, 40), np.uint16)
    area, levels = (50829, "H", 4, (top, left, top + 33, left + 36)), (64.75, 200, 300.25, 400)
    tags = area, (50713, "H", 2, (2, 2)), quarters(50714, levels)
    clip = open_clip(write_dng(tmp_path / "a.dng", samples, *tags))
    config = configure({}, clip, print)
    assert (config.pattern, config.black_level.level) == ("rggb", levels)
    assert np.array_equal(next(clip.frames(config.input, print)), samples[top:, left:][:33, :36])


def test_a_files_levels_are_not_used_on_expanded_codes(tmp_path):
    samples, notes = np.full((32, 32), 900, np.uint16), []
    clip = open_clip(write_dng(tmp_path / "a.dng", samples, (50714, "H", 1, 168), white=4000))
    config = configure(preset_keys("hdr_camera"), clip, notes.append)
    assert (config.black_level.level, config.black_level.white) == (0, None)
    assert any("168 is not used" in note for note in notes)


def test_a_larger_repeat_and_deltas(tmp_path):
    rng, notes = np.random.default_rng(1), []
    repeat, by_row, by_column = (rng.integers(-20, 20, n) for n in ((4, 3), 1100, 130))
    black = np.tile(repeat + 100, (275, 44))[:, :130] + by_row[:, None] + by_column
    tags = (
        (50713, "H", 2, (4, 3)),
        quarters(50714, repeat + 100),
        (50829, "H", 4, (1, 1, 1101, 131)),
    )
    deltas = quarters(50715, by_column, "2i"), quarters(50716, by_row, "2i")
    samples = np.pad(black + 1000, 1).astype(np.uint16)
    clip = open_clip(write_dng(tmp_path / "a.dng", samples, *tags, *deltas))
    config = configure({"stages": ["black_level"]}, clip, print)
    out = Pipeline(config).process(next(clip.frames(config.input, notes.append)))
    assert np.abs(out - 1000 * 4095 / (4095 - black.mean())).max() < 2.5
    assert "evened out" in notes[0] and np.array_equal(next(clip.codes(print)), black + 1000)


@pytest.mark.parametrize("black", [(0, 0, 0), (100, 200, 300)])
def test_linear_dng(tmp_path, black):
    samples = np.random.default_rng(0).integers(300, 4096, (32, 34, 3), np.uint16)
    clip = open_clip(write_dng(tmp_path / "a.dng", samples, (50714, "H", 3, black)))
    expected = np.floor((samples - black) * 4095 / (4095 - np.array(black)) + 0.5)
    assert clip.bits == 12 and np.array_equal(next(clip.frames(Video(12), print)), expected)


def test_threads_hear_only_of_their_own_files(tmp_path, capfd):
    samples = np.random.default_rng(0).integers(0, 4096, (64, 64), np.uint16)
    tile = imagecodecs.ljpeg_encode(samples)
    options = {"shape": (64, 64), "dtype": "u2", "tile": (64, 64), "compression": 7}
    good = write_dng(tmp_path / "good.dng", iter([tile]), **options)
    bad = write_dng(tmp_path / "bad.dng", iter([tile[:999] + b"\xff\xd9" + tile[1001:]]), **options)

    def read(path):
        try:
            return np.array_equal(next(open_clip(path).codes(print)), samples)
        except BitispError as error:
            return "damaged" in str(error) and "damaged"

    with ThreadPoolExecutor(2) as pool:
        futures, lines = [pool.submit(read, path) for path in (good, bad)], 0
        while not all(future.done() for future in futures):  # as a worker's log does
            lines += os.write(2, b"\n")
            wait(futures, timeout=0.0005)
    assert [future.result() for future in futures] == [True, "damaged"]
    assert capfd.readouterr().err == "\n" * lines


def read_exr(path, channels, **header):
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write(str(path))
    return open_clip(path).unit_rgb(print)


@pytest.mark.parametrize("step", [1, 2])
def test_luminance_and_chroma(tmp_path, step):
    rgb = np.random.default_rng(0).random((4, 6, 1)) * [0.8, 0.4, 0.1]
    y = rgb @ colour.RGB_COLOURSPACES["ITU-R BT.709"].matrix_RGB_to_XYZ[1]
    planes = {"RY": (rgb[..., 0] / y - 1, step), "BY": (rgb[..., 2] / y - 1, step), "Y": (y, 1)}
    channels = {k: OpenEXR.Channel(k, v.astype("f"), n, n) for k, (v, n) in planes.items()}
    assert np.allclose(read_exr(tmp_path / "a.exr", channels), rgb, atol=1e-5)


@pytest.mark.parametrize("name", ["ACES2065-1", "ITU-R BT.2020", "XYZ"])
def test_other_primaries(tmp_path, name):
    rgb = np.random.default_rng(0).random((4, 6, 3))
    if name == "XYZ":
        stored, xy = colour.RGB_to_XYZ(rgb, "ITU-R BT.709"), (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
    else:
        space = colour.RGB_COLOURSPACES[name]
        stored = colour.RGB_to_RGB(rgb, "ITU-R BT.709", space, "Bradford")
        xy = (*space.primaries.flat, *space.whitepoint)
    channels, xy = {"RGB": stored.astype("f", "C")}, tuple(map(float, xy))
    assert np.allclose(read_exr(tmp_path / "a.exr", channels, chromaticities=xy), rgb, atol=1e-4)


def test_a_deep_exr_is_refused(tmp_path):
    deep = np.empty((1, 2), object)
    deep[0, 0], deep[0, 1] = np.ones(1, "f"), np.ones(2, "f")
    header = {"type": OpenEXR.deepscanline, "compression": OpenEXR.ZIPS_COMPRESSION}
    with pytest.raises(BitispError, match="deep EXR"):
        read_exr(tmp_path / "a.exr", dict.fromkeys("RGB", deep), **header)


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_a_picture_too_large_for_memory(tmp_path):
    Image.new("1", (8192, 8192)).save(tmp_path / "a.png", compress_level=1)
    script = """if True:
        import pathlib, psutil, resource, bitisp
        from bitisp.io.clip import open_clip
        clip = open_clip(pathlib.Path("a.png"))
        limit = psutil.Process().memory_info().vms + 3 * 10**8
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        next(clip.frames(bitisp.Video(8), print))"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stderr.endswith(b"BitispError: there is not enough memory to read a.png\n")


def test_samples_above_full_scale_are_clipped_with_a_note(tmp_path):
    samples, notes = np.full((32, 34), 300, np.uint16), []
    samples[3, 3] = 9000
    frame = next(open_clip(write_dng(tmp_path / "a.dng", samples)).codes(notes.append))
    assert frame[3, 3] == 4095 and "are clipped" in notes[0]
