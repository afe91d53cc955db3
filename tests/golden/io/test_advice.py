"""A wrong layout is told from the data, and a right one is left in peace."""

import numpy as np
import pytest
from skimage.data import astronaut

from bitisp import BitispError
from bitisp.io.clip import ReadOptions, open_clip

RGB = astronaut()[100:148, 180:244].astype("<u2") * 4
RGB += np.random.default_rng(0).integers(0, 4, RGB.shape, np.uint16)
Y, X = np.indices((48, 64))
SCENE = RGB[Y, X, Y % 2 + X % 2]


def said(path, content, raw, **options):
    path.write_bytes(bytes(content))
    notes = []
    try:
        list(open_clip(path, ReadOptions(raw, **options)).codes(notes.append))
    except BitispError as error:
        notes.append(str(error))
    return " ".join(notes)


def frames(count, padding=0):
    return np.tile(np.pad(SCENE, ((0, 0), (0, padding))), (count, 1))


@pytest.mark.parametrize(
    ("content", "raw", "ending"),
    [
        (frames(4, 16), "64x48:10:rggb", "160 bytes long; --stride 160 would fit 4 frames"),
        (frames(3, 16), "64x48:10:rggb", "160 bytes long; --stride 160 would fit 3 frames"),
        (frames(2)[:51], "64x48:10:rggb", "6528; the file has 51 rows"),
        (frames(5), "64x48:10:rggb:mipi", "drop :mipi, as --raw 64x48:10:RGGB would fit 5 frames"),
        (frames(1), "64x48:8:rggb", "--raw 64x48:10:RGGB would fit 1 frame"),
        (frames(1), "64x48:12:rggb", "give their depth with --raw"),
        (frames(1), "48x64:10:rggb", "--raw 64x48:10:RGGB would fit 1 frame"),
        (frames(1), "32x48:10:rggb", "that is 64 pixels"),
        (frames(1) << 6, "64x48:10:rggb", "--raw 64x48:10:RGGB:le-msb would fit 1 frame"),
        ((SCENE * 61).byteswap(), "64x48:16:rggb", "--raw 64x48:16:RGGB:be would fit 1 frame"),
        ((frames(2) >> 2).astype("u1"), "64x48:16:rggb", "--raw 64x48:8:RGGB would fit 2 frames"),
        (b"\7" * 37 + bytes(SCENE), "64x48:10:rggb", "--skip 37 would fit"),
        (bytes(SCENE) + b"\0" * 38, "64x48:10:rggb", "has 6182"),
        (np.pad(RGB, ((0, 0), (0, 16), (0, 0))), "64x48:10:rgb", "--stride 480 would fit 1 frame"),
        ("\n".join(map(str, SCENE.flat)).encode(), "48x64:10:rggb", "look 64 pixels long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_layout(tmp_path, content, raw, ending):
    assert said(tmp_path / "a", content, raw).endswith(ending)


def test_a_buffer_without_its_layout(tmp_path):
    np.save(tmp_path / "a_RGGB.npy", SCENE.view(np.uint8))
    notes = []
    list(open_clip(tmp_path / "a_RGGB.npy").codes(notes.append))
    assert "wider samples" in notes[0]


@pytest.mark.parametrize(("size", "bits"), [((64, 48), 8), ((160, 120), 10), ((64, 48), 16)])
@pytest.mark.parametrize("pattern", ["rggb", "grey"])
def test_test_patterns_are_not_doubted(tmp_path, size, bits, pattern):
    (y, x), top = np.indices(size[::-1]), 2**bits - 1
    pictures = {
        "noise": np.random.default_rng(0).integers(0, top + 1, x.shape),
        "counter": (top - y * size[0] - x) % (top + 1),
        "ramp": x * top // x.max(),
        "ramp down": y * top // y.max(),
        "diagonal": (x + y) * top // (x + y).max(),
        "bars": x // 8 % 2 * top,
        "stripes": y // 4 % 2 * top,
        "checks": (x // 8 + y // 8) % 2 * top,
        "flat": np.array([[0.9, 0.5], [0.5, 0.2]])[y % 2, x % 2] * top,
        "zone plate": (0.5 + 0.5 * np.cos((x * x + y * y) / size[0])) * top,
    }
    raw, dtype = f"{size[0]}x{size[1]}:{bits}:{pattern}", "u1" if bits == 8 else "<u2"
    notes = {name: said(tmp_path / "a", p.astype(dtype), raw) for name, p in pictures.items()}
    assert not [name for name, text in notes.items() if text]


def test_a_real_raw_is_read_in_silence_only_in_its_own_layout(data, tmp_path):
    clip = open_clip(data / "raw/Outdoor1_2592x1536_8bit_GRBG.raw")
    crop = next(clip.codes(print))[::5, ::5][:192, :320] << 4  # still a mosaic
    crop |= np.random.default_rng(0).integers(0, 16, crop.shape, np.uint16)
    a, b = crop[:, ::2], crop[:, 1::2]
    files = {
        ("12", "le", None): crop,
        ("12", "le", 800): np.pad(crop, ((0, 0), (0, 80))),
        ("12", "be", None): crop.byteswap(),
        ("12", "le-msb", None): crop << 4,
        ("10", "le", None): crop >> 2,
        ("12", "mipi", None): np.dstack([a >> 4, b >> 4, a & 15 | b << 4]).astype("u1"),
        ("8", "bytes", None): (crop >> 4).astype("u1"),
    }
    for true, content in files.items():
        for bits, packing, stride in files:
            raw = f"320x192:{bits}:{clip.pattern}:{packing}"
            text = said(tmp_path / "a", content.tobytes() * 4, raw, stride=stride)
            assert bool(text) == ((bits, packing, stride) != true), (true, raw, text)


def test_the_public_raws_are_not_doubted(data):
    notes = []
    for path in (data / "raw").glob("*.raw"):
        list(open_clip(path).codes(notes.append))
        clip = open_clip(path)
        turned = ReadOptions(f"{clip.height}x{clip.width}:{clip.bits}:{clip.pattern}")
        list(open_clip(path, turned).codes(notes.append))
    assert len(notes) == 4 and all("would fit 1 frame" in note for note in notes)
