import json
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest

ONLY_LEVEL = ("--stage", "level", "--set", "bits=8")


def save(name, codes):
    Path(name).parent.mkdir(exist_ok=True)
    cv2.imwrite(name, np.array(codes, np.uint8))
    return name


def load(name):
    return cv2.imread(str(name), cv2.IMREAD_UNCHANGED)


def files():
    return sorted(str(path) for path in Path().rglob("*"))


@pytest.mark.parametrize("engine", ["numpy", "fxpmath"])
def test_gamma_gives_the_formulas_codes(bitisp, engine):
    Path("c.toml").write_text("bits = 8\n[gamma]\nout_bits = 10\n")
    save("a b.png", [[0, 64, 255]])
    arguments = "-c", "c.toml", "--set", "gamma.gamma=0.5", "--stage", "gamma", "--engine", engine
    ran = bitisp("run", "a b.png", "-o", "ü.ppm", *arguments)
    assert ran.status == 0 and ran.err.count("note:") == 1 and "is grey" in ran.err
    assert load("ü.ppm")[0, :, 0].tolist() == [0, 512, round(1023 * (255 / 256) ** 0.5)]


def test_stills_settle_each_on_its_own(bitisp):
    inputs = save("a.png", [[50, 100]]), save("b.png", [[60, 90]])
    ran = bitisp("run", *inputs, "-o", "out", *ONLY_LEVEL, "--json")
    assert [load(f"out/{name}")[0, :, 0].tolist() for name in inputs] == [[0, 255]] * 2
    second = ran.json["frames"][1]
    assert (second["input"], second["output"]) == ("b.png", "out/b.png")
    assert second["statistics"] == {"level_alpha": 60, "level_beta": 90}


def test_a_video_uses_the_previous_frames_statistics(bitisp):
    inputs = save("a.png", [[50, 100]]), save("b.png", [[60, 90]])
    cv2.imwritemulti("both.tif", [load(name) for name in inputs])
    bitisp("run", *inputs, "--video", "-o", "v.ppm", *ONLY_LEVEL)
    bitisp("run", *inputs, "--video", "-o", "out.1/", *ONLY_LEVEL)
    bitisp("run", "both.tif", "-o", "out.1", *ONLY_LEVEL)
    for name in ("v_000{}.ppm", "out.1/frame_000{}.png", "out.1/both_000{}.png"):
        assert [load(name.format(i))[0, :, 0].tolist() for i in (0, 1)] == [[50, 100], [51, 204]]


def test_a_raw_needs_no_config(bitisp):
    np.tile(np.array([[100, 200], [200, 3000]], "<u2"), (4, 4)).tofile("a.bin")
    ran = bitisp("run", "a.bin", "--raw", "8x8:12:BGGR", "-o", "a.npy")
    assert "12-bit RGB, through black_level, demosaic" in ran.out
    bitisp("run", "a.bin", "--raw", "8x8:12:BGGR", "-o", "a.npy", "--stage", "demosaic")
    assert (np.load("a.npy") == [3000, 200, 100]).all()


def test_conversions_are_noted(bitisp):
    ran = bitisp("run", save("a.png", np.ones((2, 2, 3))), "-o", "a.jpg", "--exposure", "1")
    notes = "from 8 bits to 10", "only 8 of the 10", "--preset photo", "--exposure is only"
    assert ran.status == 0 and all(words in ran.err for words in notes)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.png -o o.png", "cannot read missing.png"),
        ("sub -o o.png", "not a regular file"),
        ("a.png -o o.gif", "choose from .png"),
        ("a.png -o a.png", "would be overwritten"),
        ("a.png -o .", "would be overwritten"),
        ("a.png -o a.png/o.png", "cannot write"),
        ("a.png sub/a.png -o out", "would both be written"),
        ("a.png sub/a.png --video -o out", "one size"),
        ("a.png cut.jpg -o new/out", "cut short"),
        ("a.png -o o.png --stage gama", "did you mean gamma"),
        ("a.png -o o.png --stage demosaic --set pattern=rggb", "at least 3x3"),
        ("a.png -o o.png --set ccm.frac_bits=99", "ccm.frac_bits"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(bitisp, arguments, words):
    save("a.png", [[1, 2]])
    save("sub/a.png", [[1]])
    Path("cut.jpg").write_bytes(cv2.imencode(".jpg", np.eye(64, dtype=np.uint8) * 255)[1][:-40])
    before = files()
    assert bitisp("run", *arguments.split()).refused(words)
    assert files() == before


def test_memory_does_not_grow_with_the_length_of_a_video(bitisp):
    def peak(frames):
        Path("a_512x256_8bit_rggb.raw").write_bytes(bytes(512 * 256 * frames))
        tracemalloc.start()
        try:
            ran = bitisp("run", "a_512x256_8bit_rggb.raw", "-o", "o.ppm", "--engine", "numpy")
            assert ran.status == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # imports
    one_frame = 512 * 256 * 3 * 2
    assert peak(30) < peak(3) + one_frame


def test_the_public_raws_show_their_charts_colours(bitisp, data):
    charts = json.loads((data / "charts/chart_positions.json").read_text())
    raws = [name for name in charts if name.startswith("raw/")]
    assert len(raws) == 4
    for name in raws:
        assert bitisp("run", data / name, "-o", "a.npy").status == 0
        picture, corners = np.load("a.npy"), np.array(charts[name]["corner_patch_centres_xy"])
        for channel, column in enumerate((2, 1, 0)):  # the third row starts blue, green, red
            top, bottom = (corners[[0, 3]] * (5 - column) + corners[[1, 2]] * column) / 5
            x, y = np.rint((top + 2 * bottom) / 3).astype(int)
            assert picture[y - 3 : y + 3, x - 3 : x + 3].mean((0, 1)).argmax() == channel, name


def test_a_section_outside_the_chain_is_pointed_out(bitisp):
    np.save("in.npy", np.zeros((2, 2, 3), np.uint16))
    command = ["run", "in.npy", "-o", "out.npy", "--set", "saturation.gain=1.3"]
    assert "[saturation] has no effect" in bitisp(*command).err
    assert "no effect" not in bitisp(*command, "--set", "stages=[saturation]").err
    bitisp("init")
    assert "no effect" not in bitisp(*command[:4], "-c", "bitisp.toml").err
