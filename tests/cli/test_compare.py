from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.color import deltaE_ciede2000, rgb2lab
from skimage.metrics import peak_signal_noise_ratio

from bitisp import Video, write_frame

RGB = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)


def save(name, codes):
    Image.fromarray(codes).save(name)
    return name


def test_the_measures_are_scikit_images(bitisp):
    other = RGB.copy()
    other[3:, 5:] = np.clip(
        RGB[3:, 5:] + np.random.default_rng(1).integers(-9, 30, (9, 11, 3)), 0, 255
    )
    ran = bitisp("compare", save("a.png", RGB), save("b.bmp", other), "-o", "d.png", "--json")
    found, (a, b) = ran.json, map(rgb2lab, (RGB, other))
    assert (
        ran.status == 1
        and not found["equal"]
        and (found["first"]["x"], found["first"]["y"]) == (5, 3)
    )
    assert found["differing_samples"] == (other != RGB).sum()
    assert found["max_error"] == np.abs(other.astype(int) - RGB).max()
    assert found["psnr"] == pytest.approx(peak_signal_noise_ratio(RGB, other))
    first, second = (lab[..., 1] + 1j * lab[..., 2] for lab in (a, b))
    due = {
        "delta_e00": deltaE_ciede2000(a, b),
        "delta_e_ab": np.linalg.norm(a - b, axis=-1),
        "delta_l": abs(a - b)[..., 0],
        "delta_c": abs(abs(first) - abs(second)),
        "delta_h": 2 * np.sqrt(abs(first * second)) * abs(np.sin(np.angle(second / first) / 2)),
    }
    for name, sizes in due.items():
        assert found[name] == pytest.approx({"mean": sizes.mean(), "max": sizes.max()}, rel=0.002)
    assert (np.asarray(Image.open("d.png")).any(axis=2) == (other != RGB).any(axis=2)).all()


def test_a_simulators_dump_against_the_models_picture(bitisp):
    codes = RGB.astype(int) * 4 + 1
    write_frame("model.png", codes, Video(10))
    np.save("model.npy", codes.astype("u2"))
    Path("sim.hex").write_text("\n".join(f"{v:03x}" for v in codes.ravel()))
    for model in "model.png", "model.npy":
        assert bitisp("compare", model, "sim.hex", "--raw", "16x12:10:rgb").status == 0
    Path("sim.hex").write_text(Path("sim.hex").read_text()[:-1] + "0")
    ran = bitisp("compare", "sim.hex", "model.png", "--raw", "16x12:10:rgb")
    assert ran.status == 1 and "1 of 576 samples" in ran.out and "x=15, y=11, channel 2" in ran.out


def test_every_frame_counts(bitisp):
    frames = np.stack([RGB[..., 0]] * 3)
    frames.tofile("three.raw"), frames[:2].tofile("two.raw")
    frames[2, 0, 0] ^= 1
    frames.tofile("other.raw")
    layout = "--raw", "16x12:8:RGGB", "--json"
    assert bitisp("compare", "three.raw", "other.raw", *layout).json["first"]["frame"] == 2
    ran = bitisp("compare", "three.raw", "two.raw", *layout)
    assert ran.status == 1 and ran.json["frames"] == [3, 2] and "delta_e00" not in ran.json


def test_other_depths_sizes_and_floats(bitisp):
    write_frame("deep.png", RGB.astype(int) * 257, Video(16))
    ran = bitisp("compare", save("a.png", RGB), "deep.png")
    assert ran.status == 0 and "scaled to 65535" in ran.err
    assert bitisp("compare", "a.png", save("b.png", RGB[1:])).status == 1
    bright = RGB.astype("f4")
    bright[0, 0] = np.nan
    np.save("a.npy", bright), np.save("b.npy", bright), np.save("c.npy", bright + (RGB > 200))
    assert bitisp("compare", "a.npy", "b.npy").status == 0
    assert bitisp("compare", "a.npy", "c.npy", "--json").json["max_error"] == 1


def test_what_is_refused(bitisp):
    assert bitisp("compare", save("a.png", RGB), "none.png").refused("cannot read none.png")
    assert bitisp("compare", "a.png", "a.png", "-o", "a.png").refused("overwritten")


@pytest.mark.parametrize("model", ["model.png", "model.npy"])
def test_a_layout_describes_the_dump_alone(bitisp, model):
    codes = (RGB.astype(int) * 4).astype("<u2")
    write_frame(model, codes, Video(10))
    codes.tofile("rgb.bin"), codes[..., ::-1].tofile("bgr.bin"), (codes << 6).tofile("msb.bin")
    assert bitisp("compare", model, "rgb.bin", "--raw", "16x12:10:bgr").status == 1
    assert bitisp("compare", model, "bgr.bin", "--raw", "16x12:10:bgr").status == 0
    assert bitisp("compare", model, "msb.bin", "--raw", "16x12:10:rgb:le-msb").status == 0


def test_what_was_not_read_is_not_called_equal(bitisp):
    for alpha in 0, 9:
        save(f"{alpha}.png", np.dstack([RGB, np.full((12, 16), alpha, "u1")]))
        np.save(f"{alpha}.npy", np.dstack([RGB, np.full((12, 16), alpha, "u1")]))
        later = [Image.fromarray(RGB ^ alpha + 1)]
        Image.fromarray(RGB).save(f"{alpha}_moving.png", save_all=True, append_images=later)
        (RGB[..., 0].astype("<u2") << 8 | alpha).tofile(f"{alpha}.bin")
    for kind in ".png", ".npy", "_moving.png", ".bin":
        layout = ["--raw", "16x12:10:rggb:le-msb"] * (kind == ".bin")
        ran = bitisp("compare", f"0{kind}", f"9{kind}", *layout)
        assert ran.status == 2 and "not all there is" in ran.err, kind
        assert bitisp("compare", f"9{kind}", f"9{kind}", *layout).status == 0


def test_other_patterns_are_other_pictures(bitisp):
    names = [f"m_16x12_8bit_{pattern}.raw" for pattern in ("RGGB", "BGGR")]
    for name in names:
        RGB[..., 0].tofile(name)
    ran = bitisp("compare", *names, "--json", "-o", "d.png")
    assert ran.json == {"equal": False, "patterns": ["rggb", "bggr"]} and "not written" in ran.err


def test_depths_that_a_file_does_not_state(bitisp):
    codes = np.rint(RGB * (1023 / 255)).astype("u2")
    write_frame("ten.png", codes, Video(10)), write_frame("low.tif", codes, Video(16))
    np.save("ten.npy", codes), np.save("unit.npy", RGB / np.float32(255))
    assert bitisp("compare", "ten.png", "low.tif", "--input-bits", 10).status == 0
    assert bitisp("compare", save("a.png", RGB), "ten.npy").status == 0
    assert bitisp("compare", "a.png", "unit.npy").status == 0
