"""Floating-point files, and their exposure into codes."""

import sys

import cv2
import numpy as np
import OpenEXR
import pytest

from bitisp import BitispError, Video
from bitisp.io.clip import ReadOptions, open_clip

SCENE = np.random.default_rng(4).random((6, 9, 3), np.float32)


def codes(tmp_path, samples, bits, **options):
    np.save(tmp_path / "a.npy", np.asarray(samples, float))
    notes = []
    clip = open_clip(tmp_path / "a.npy", ReadOptions(**options))
    return np.array(list(clip.frames(Video(bits), notes.append)))[..., 0], " ".join(notes)


def unit(path, **options):
    return open_clip(path, ReadOptions(**options)).unit_rgb(lambda message: None)


def write_exr(path, channels):
    OpenEXR.File({"type": OpenEXR.scanlineimage}, channels).write(str(path))


@pytest.mark.parametrize("suffix", [".hdr", ".pfm", ".tif"])
@pytest.mark.parametrize("width", [3, 9])  # Radiance rows under 8 pixels are not run-length coded
def test_files_match_opencv(tmp_path, suffix, width):
    path = tmp_path / f"a{suffix}"
    cv2.imwrite(str(path), SCENE[:, :width])
    assert open_clip(path).bits is None
    assert np.array_equal(unit(path), cv2.imread(str(path), cv2.IMREAD_UNCHANGED)[..., ::-1])


def test_public_files(data):
    for path in (data / "hdr/lobby.hdr", data / "hdr/night.hdr"):
        expected = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)[..., ::-1]
        assert np.array_equal(unit(path, exposure=-12) * 4096, expected)
    expected = cv2.imread(str(data / "formats/pnm/hopper.pfm"), cv2.IMREAD_UNCHANGED)
    for name in ("hopper.pfm", "hopper_be.pfm"):
        assert np.array_equal(
            unit(data / "formats/pnm" / name, exposure=-8)[..., 0] * 256, expected
        )
    desk = unit(data / "hdr/Desk.exr", exposure=-10) * 1024
    assert desk.shape == (874, 644, 3)
    assert (desk @ [0.2126, 0.7152, 0.0722]).max() == pytest.approx(202, abs=1)


@pytest.mark.parametrize("line", ["-Y 2 +X 3", "+Y 2 -X 3", "+X 3 +Y 2", "-X 3 -Y 2", "+X 3 -Y 2"])
def test_radiance_scan_orders(tmp_path, line):
    """X runs right and Y up; the first axis named changes slowest."""
    picture = np.array([[130, 140, 150], [160, 170, 180]])
    scan = picture[:: 1 if "-Y" in line else -1, :: 1 if "+X" in line else -1]
    body = b"".join(bytes([v, v, v, 128]) for v in (scan.T if line[1] == "X" else scan).flat)
    (tmp_path / "a.hdr").write_bytes(f"#?RGBE\n\n{line}\n".encode() + body)
    assert np.array_equal(unit(tmp_path / "a.hdr")[..., 0] * 256, picture)


def test_exr_channels(tmp_path):
    path = tmp_path / "ü.exr"
    write_exr(path, {"RGB": SCENE.astype(np.float16)})
    assert np.array_equal(unit(path), SCENE.astype(np.float16))
    write_exr(path, {"Y": SCENE[..., 0].copy()})
    assert np.array_equal(unit(path), SCENE[..., [0, 0, 0]])
    write_exr(path, {"Z": SCENE[..., 0].copy()})
    with pytest.raises(BitispError, match="channels Z"):
        unit(path)


def test_an_exr_cut_short_or_without_its_library(tmp_path, capfd, monkeypatch):
    path = tmp_path / "a.exr"
    write_exr(path, {"RGB": SCENE})
    whole = path.read_bytes()
    for length in range(len(whole) - 1, 4, -37):
        path.write_bytes(whole[:length])
        with pytest.raises(BitispError, match="cut short"):
            unit(path)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(BitispError, match=r"\[hdr\] extra"):
        unit(path)


def test_up_to_twelve_bits_one_is_full_scale_and_faults_are_counted(tmp_path):
    frames, notes = codes(tmp_path, [[0.5, 1, np.nan, np.nan, np.inf, -np.inf, -1, 2]], 10)
    assert frames.ravel().tolist() == [512, 1023, 0, 0, 1023, 0, 0, 1023]
    assert all(count in notes for count in ("2 NaN", "2 infinite", "1 negative", "1 too bright"))
    assert codes(tmp_path, [[0.5]], 10, exposure=-1)[0].item() == 256


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_deep_codes_put_the_median_at_middle_grey(tmp_path, scale):
    frames, _ = codes(tmp_path, np.array([[0, 0, np.nan, 1, 2, 40]]) * scale, 16)
    assert frames.ravel().tolist() == [0, 0, 0, 92, 184, 3683]  # 0.18 · 1023 = 184.14


def test_highlights_lower_the_exposure_by_at_most_two_stops(tmp_path):
    assert codes(tmp_path, [[1, 1, 1, 500, 500]], 16)[0].ravel().tolist()[2:4] == [131, 65535]
    assert codes(tmp_path, [[1, 1, 1, 1e6, 1e6]], 16)[0].ravel().tolist()[2:4] == [46, 65535]


def test_a_video_keeps_its_first_frames_exposure(tmp_path):
    frames, _ = codes(tmp_path, np.ones((2, 1, 1, 3)) * [[[[1]]], [[[2]]]], 16)
    assert frames.ravel().tolist() == [184, 368]


@pytest.mark.parametrize("value", [0, np.nan, -1])
def test_a_frame_with_no_light_is_black(tmp_path, value):
    assert not codes(tmp_path, [[value]], 16)[0].any()


@pytest.mark.parametrize("stops", [np.nan, 1e9])
def test_an_absurd_exposure(stops):
    with pytest.raises(BitispError, match="--exposure"):
        ReadOptions(exposure=stops)
