"""Y4M files made by hand, with values from the standards' formulas."""

import numpy as np
import pytest

from bitisp import BitispError, Video
from bitisp.io.clip import ReadOptions, open_clip


@pytest.fixture
def y4m(tmp_path):
    def make(tags, *frames, word="u1", line=b"FRAME\n", **options):
        body = b"".join(line + np.array(frame, word).tobytes() for frame in frames)
        (tmp_path / "a.y4m").write_bytes(f"YUV4MPEG2 {tags}\n".encode() + body)
        return open_clip(tmp_path / "a.y4m", ReadOptions(**options))

    return make


def first(clip, video):
    notes = []
    return next(clip.frames(video, notes.append)), " ".join(notes)


@pytest.mark.parametrize(
    ("tags", "red", "matrix", "words"),
    [
        ("", (81, 90, 240), None, "BT.601 with limited"),
        ("", (63, 102, 240), "bt709", "BT.709 with limited"),
        (" XCOLORRANGE=FULL", (76, 85, 255), None, "BT.601 with full"),
    ],
)
def test_the_standards_red_is_red(y4m, tags, red, matrix, words):
    rgb, notes = first(y4m(f"W1 H1 C444{tags}", red, matrix=matrix), Video(8))
    assert np.abs(rgb[0, 0] - np.array([255, 0, 0])).max() <= 1 and words in notes


def test_hd_is_bt709(y4m):
    assert "BT.709" in first(y4m("W1280 H1 C444", [128] * 3840), Video(8))[1]


@pytest.mark.parametrize("bits", [8, 10, 16, 24])
def test_luma_is_rounded_once_at_the_chains_depth(y4m, bits):
    luma = np.arange(256)
    rgb, _ = first(y4m("W256 H1 C444", [*luma, *[128] * 512]), Video(bits))
    exact = np.clip((luma - 16) / 219, 0, 1) * (2**bits - 1)
    assert np.abs(rgb[0] - exact[:, None]).max() < 0.52


def test_srgb_is_linearised(y4m):
    rgb, _ = first(y4m("W1 H1 C444", (126, 128, 128), encoding="srgb"), Video(10))
    assert rgb.tolist() == [[[round(1023 * ((110 / 219 + 0.055) / 1.055) ** 2.4)] * 3]]


@pytest.mark.parametrize("space", ["", " C420", " C420jpeg", " C420mpeg2", " C420paldv"])
def test_chroma_of_an_odd_size_is_repeated(y4m, space):
    frame, _ = first(y4m(f"W3 H3{space}", range(17)), Video(8, "ycbcr"))
    assert frame[..., 0].ravel().tolist() == [*range(9)]
    assert frame[..., 1].tolist() == [[9, 9, 10], [9, 9, 10], [11, 11, 12]]
    assert (frame[..., 2] == frame[..., 1] + 4).all()


def test_422_enters_a_422_chain_as_it_is_and_444_does_not(y4m):
    frame, notes = first(y4m("W4 H1 C422p10", range(900, 908), word="<u2"), Video(10, "ycbcr422"))
    assert frame.tolist() == [[[900, 904], [901, 906], [902, 905], [903, 907]]] and not notes
    with pytest.raises(BitispError, match="subsample"):
        first(y4m("W1 H1 C444", (1, 2, 3)), Video(8, "ycbcr422"))


@pytest.mark.parametrize(
    ("tags", "codes", "deeper"),
    [
        ("C444", (235, 128, 240), [940, 512, 960]),
        ("C444 XCOLORRANGE=FULL", (255, 128, 1), [1023, 512, 4]),
        ("Cmono", (255,), [1023, 512, 512]),
    ],
)
def test_a_deeper_ycbcr_chain_keeps_white_and_grey(y4m, tags, codes, deeper):
    assert first(y4m(f"W1 H1 {tags}", codes), Video(10, "ycbcr"))[0].tolist() == [[deeper]]


def test_frame_parameters_and_unknown_tags_are_passed_over(y4m):
    clip = y4m("Cmono12  XA=b H1 Zq W2 It", (1, 4095), (10, 2), word="<u2", line=b"FRAME Itp? X1\n")
    notes = []
    assert [f.tolist() for f in clip.codes(notes.append)] == [[[1, 4095]], [[10, 2]]]
    assert clip.bits == 12 and len(notes) == 1 and "interlaced" in notes[0]


def test_samples_above_the_depth_are_refused(y4m):
    with pytest.raises(BitispError, match="up to 1024"):
        first(y4m("W1 H1 C444p10", (0, 0, 1024), word="<u2"), Video(10))
