from pathlib import Path

import numpy as np
import png
import pytest
from PIL import Image

EXAMPLE = [[3, 3, 3, 2], [2, 1, 1, 1], [2, 1, 0, 0], [3, 3, 0, 0]]
COLOURS = [(10, 0, 0), (0, 20, 0), (0, 0, 30), (40, 40, 40)]


def write(rows=EXAMPLE, extra=(), **options):
    with Path("in.png").open("wb") as file:
        png.Writer(len(rows[0]), len(rows), palette=COLOURS, **options).write(file, rows)
    *head, image, end = chunks("in.png")
    with Path("in.png").open("wb") as file:
        png.write_chunks(file, [*head, *extra, image, end])


def chunks(path):
    return list(png.Reader(bytes=Path(path).read_bytes()).chunks())


def rgba(path):
    return [list(row) for row in png.Reader(bytes=Path(path).read_bytes()).asRGBA8()[2]]


def test_the_published_example(bitisp):
    write()
    result = bitisp("palette", "in.png", "-o", "out.png", "--json").json
    assert (result["order"], result["weight_before"], result["weight_after"]) == (
        [0, 3, 2, 1],
        5,
        6,
    )
    assert np.asarray(Image.open("out.png"))[0].tolist() == [1, 1, 1, 2]
    assert "6 (the heaviest possible)" in bitisp("palette", "in.png").out


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("depth", [2, 4, 8])
def test_pixels_and_depth_are_kept(bitisp, depth, interlace):
    write([[*row, 1] for row in EXAMPLE], bitdepth=depth, interlace=interlace)
    assert bitisp("palette", "in.png", "-o", "out.png").status == 0
    assert rgba("out.png") == rgba("in.png")
    assert dict(chunks("out.png"))[b"IHDR"][8] == depth


def test_chunks_that_hold_indices_follow_them_and_others_are_kept(bitisp):
    kept = {b"tEXt": b"Title\0hello", b"prIv": b"safe"}
    indexed = {b"tRNS": b"\x00\x80", b"bKGD": b"\x01", b"hIST": bytes([0, 4, 0, 5, 0, 6, 0, 7])}
    write(extra=[*kept.items(), *indexed.items(), (b"prIV", b"unsafe")])
    ran = bitisp("palette", "in.png", "-o", "out.png")
    out = dict(chunks("out.png"))
    assert [out[name] for name in indexed] == [b"\0\xff\xff\x80", b"\3", b"\0\4\0\7\0\6\0\5"]
    assert kept.items() <= out.items()
    assert b"prIV" not in out
    assert "dropped the prIV chunk" in ran.err


@pytest.mark.parametrize(
    "name", ["basi3p08", "basn3p02", "basn3p08", "cs3n3p08", "s01n3p01", "s07i3p02", "tbbn3p08"]
)
def test_pngsuite_is_reordered_losslessly(bitisp, data, name):
    source = data / "formats" / "png" / f"{name}.png"
    assert bitisp("palette", source, "-o", "out.png").status == 0
    assert rgba("out.png") == rgba(source)


def test_a_shuffled_gradient_gets_smaller(bitisp):
    random = np.random.default_rng(0)
    walk = np.abs(random.integers(-1, 2, 40000).cumsum() % 126 - 63).reshape(200, 200)
    picture = Image.fromarray(random.permutation(64).astype(np.uint8)[walk])
    picture.putpalette(random.bytes(64 * 3))
    picture.save("in.png")
    result = bitisp("palette", "in.png", "-o", "out.png", "--json").json
    assert result["entropy_after"] == pytest.approx(np.log2(3), abs=0.01)
    assert result["bytes_after"] == Path("out.png").stat().st_size < result["bytes_before"]
    assert rgba("out.png") == rgba("in.png")


def test_bad_files_are_refused(bitisp):
    write()
    good = Path("in.png").read_bytes()
    for content, cause in [
        (b"", "not a PNG"),
        (good[:-20], "cut short"),
        (good[:45] + b"?" + good[46:], "fails its check"),
    ]:
        Path("in.png").write_bytes(content)
        assert bitisp("palette", "in.png", "-o", "out.png").refused(cause)
    write([[0, 7]])
    assert bitisp("palette", "in.png").refused("index 7", "4 colours")
    write(extra=[(b"acTL", bytes(8))])
    assert bitisp("palette", "in.png").refused("animated")
    write(extra=[(b"IDAT", b"not deflate")])
    assert bitisp("palette", "in.png").refused("damaged")
    Image.new("RGB", (2, 2)).save("in.png")
    assert bitisp("palette", "in.png").refused("not an indexed PNG")
    assert bitisp("palette", "missing.png").refused("missing.png")
    assert not Path("out.png").exists()


def test_bad_outputs_are_refused(bitisp):
    write()
    assert bitisp("palette", "in.png", "-o", "in.png").refused("overwritten")
    assert bitisp("palette", "in.png", "-o", "out.gif").refused(".png")
