import subprocess
import sys

import cv2
import numpy as np
import png
import pytest

from bitisp import BitispError, Video, read_frame, write_frame
from bitisp.io.write import encode_picture, preview


def noise(video):
    """Planar in memory when it is in colour, as the stages leave it."""
    shape = video.shape(7, 5)[::-1]
    return np.random.default_rng(5).integers(0, 1 << video.bits, shape, np.uint16).T


@pytest.mark.parametrize("kind", ["rgb", "bayer"])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_other_readers_get_the_codes_back(tmp_path, bits, kind):
    video = Video(bits, kind)
    frame = noise(video)

    def opencv(suffix):
        data = np.frombuffer(encode_picture(frame, video, suffix), np.uint8)
        picture = cv2.imdecode(data, cv2.IMREAD_UNCHANGED)
        return picture[..., ::-1] if kind == "rgb" else picture

    _, _, rows, info = png.Reader(bytes=encode_picture(frame, video, ".PNG")).asDirect()
    assert info["bitdepth"] == bits
    assert np.array_equal(np.reshape([list(row) for row in rows], frame.shape), frame)
    assert np.array_equal(opencv(".ppm"), frame)
    assert encode_picture(frame, video, ".ppm").split()[3] == str(2**bits - 1).encode()
    unit = frame / video.full_scale
    assert np.array_equal(opencv(".tif"), np.rint(unit * (255 if bits == 8 else 65535)))
    assert np.array_equal(opencv(".bmp"), np.rint(unit * 255))
    assert opencv(".jpg").mean() == pytest.approx(unit.mean() * 255, abs=2)
    write_frame(tmp_path / "a.npy", frame, video)
    assert np.array_equal(np.load(tmp_path / "a.npy"), frame)


@pytest.mark.filterwarnings("ignore:.*converted from 16 bits")
@pytest.mark.parametrize("suffix", [".png", ".ppm", ".tif", ".npy"])
@pytest.mark.parametrize("video", [Video(8), Video(10), Video(14, "bayer", "gbrg")], ids=str)
def test_round_trip(tmp_path, suffix, video):
    write_frame(str(tmp_path / f"a{suffix}"), noise(video).tolist(), video)
    assert np.array_equal(read_frame(str(tmp_path / f"a{suffix}"), video), noise(video))


def test_the_helpers_warn_of_a_change_of_depth(tmp_path):
    with pytest.warns(UserWarning, match="only 8 of the 10"):
        write_frame(tmp_path / "a.bmp", [[[0, 512, 1023]]], Video(10))
    with pytest.warns(UserWarning, match="from 8 bits to 12"):
        assert read_frame(tmp_path / "a.bmp", Video(12)).tolist() == [[[0, 2056, 4095]]]


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("a.png", [[[0, 0, 256]]]),
        ("a.png", [[[0, 0, -1]]]),
        ("a.png", [[[0, 0, 0.5]]]),
        ("a.png", [[0, 0]]),
        ("a.gif", [[[0, 0, 0]]]),
        ("a.pgm", [[[0, 0, 0]]]),
    ],
)
def test_what_cannot_be_written(tmp_path, name, frame):
    with pytest.raises(BitispError):
        write_frame(tmp_path / name, frame, Video(8))
    assert not list(tmp_path.iterdir())


def test_preview():
    assert preview(np.array([[1023]], np.uint16), Video(10, "bayer")).tolist() == [[[255] * 3]]
    bars = np.array([[[940, 512, 512], [250, 409, 960], [64, 512, 512]]], np.uint16)  # BT.709
    assert preview(bars, Video(10, "ycbcr")).tolist() == [[[255] * 3, [255, 0, 0], [0, 0, 0]]]


def test_importing_bitisp_loads_no_codec():
    script = "import sys, bitisp; print({'PIL', 'imagecodecs', 'tifffile'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
