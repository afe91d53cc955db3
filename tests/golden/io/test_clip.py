"""Every format against a reader or writer that the product does not use, or against its spec."""

import struct
import zlib
from fractions import Fraction

import cv2
import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageOps

from bitisp import BitispError, Video
from bitisp.io.clip import ReadOptions, open_clip


def noise(*shape, bits=8):
    codes = np.random.default_rng(1).integers(0, 1 << bits, shape)
    return codes.astype(np.uint8 if bits <= 8 else np.uint16)


def read(path, bits, /, kind="rgb", **options):
    notes = []
    clip = open_clip(path, ReadOptions(**options))
    frames = list(clip.frames(Video(bits, kind, clip.pattern or "rggb"), notes.append))
    assert len(frames) == clip.frame_count
    assert all(f.dtype == np.uint16 and f.shape[:2] == (clip.height, clip.width) for f in frames)
    return (frames[0] if len(frames) == 1 else np.array(frames)), " ".join(notes)


def as_rgb(samples):
    samples = np.atleast_3d(samples)
    return samples[..., :3] if samples.shape[2] >= 3 else samples[..., [0, 0, 0]]


def test_public_pngs_match_pypng(data, capfd):
    files = sorted(data.glob("formats/png/*"))
    assert len(files) == 27
    for path in files:
        reader = png.Reader(bytes=path.read_bytes())
        reader.preamble()
        if reader.bitdepth < 16:
            reader.sbit = None  # keep the stored 8 bits
        width, height, rows, info = reader.asDirect()
        expected = as_rgb(np.array([list(row) for row in rows]).reshape(height, width, -1))
        bits = max(8, info["bitdepth"])
        expected = expected * ((1 << bits) - 1) // ((1 << info["bitdepth"]) - 1)
        assert np.array_equal(read(path, bits)[0], expected), path.name
    assert capfd.readouterr() == ("", "")


def test_other_public_files_match_opencv(data):
    files = [p for kind in ("pnm", "tiff", "jpeg", "bmp") for p in data.glob(f"formats/{kind}/*")]
    # OpenCV scrambles planar 16-bit TIFF; these files hold the same picture as the chunky one.
    twin = data / "formats/tiff/tiff_16bit_RGB.tiff"
    assert len(files) == 34
    for path in (path for path in files if path.suffix != ".pfm" and "R5_G6_B5" not in path.name):
        source = twin if "planar_16bit" in path.name else path
        expected = cv2.imread(str(source), cv2.IMREAD_COLOR_RGB | cv2.IMREAD_ANYDEPTH)
        frame, _ = read(path, open_clip(path).bits)
        bound = 2 if "cmyk" in path.name else 0  # OpenCV rounds inks another way
        assert np.abs(frame.astype(int) - expected).max() <= bound, path.name


def test_the_public_565_bmp_matches_its_bytes(data):
    path = data / "formats/bmp/V3_R5_G6_B5.bmp"  # which OpenCV cannot read
    content = path.read_bytes()
    words = np.frombuffer(content, "<u2", 36, offset=content[10]).reshape(6, 6)[::-1]
    fields = np.dstack([words >> 11, words >> 5 & 63, words & 31])
    assert np.abs(read(path, 8)[0] - fields * 255 / [31, 63, 31]).max() < 1


@pytest.mark.parametrize("suffix", [".png", ".ppm", ".tif"])
def test_sixteen_bit_colour_loses_nothing(tmp_path, suffix):
    codes, path = noise(5, 7, 3, bits=16), tmp_path / f"a{suffix}"
    cv2.imwrite(str(path), codes[..., ::-1])
    frame, notes = read(path, 16)
    assert np.array_equal(frame, codes) and not notes
    assert np.allclose(open_clip(path).unit_rgb(print), codes / 65535, atol=1e-7)


def test_sbit_gives_the_depth(tmp_path):
    codes, path = noise(4, 6, 3, bits=10), tmp_path / "a.png"
    png.from_array(codes.reshape(4, -1).tolist(), "RGB;10").save(path)
    frame, notes = read(path, 10)
    assert np.array_equal(frame, codes) and not notes


@pytest.mark.parametrize(("maxval", "bits"), [(255, 10), (4095, 10), (1000, 8), (2, 8)])
def test_depth_is_scaled_rounded_half_up_and_noted(tmp_path, maxval, bits):
    path = tmp_path / "a.pgm"
    path.write_text(f"P2 {maxval + 1} 1 {maxval} {' '.join(map(str, range(maxval + 1)))}\n")
    frame, notes = read(path, bits)
    scale = Fraction(2**bits - 1, maxval)
    assert frame[0, :, 1].tolist() == [int(v * scale + Fraction(1, 2)) for v in range(maxval + 1)]
    assert f"to {bits} bits" in notes


def test_srgb_is_linearised_before_it_is_rounded(tmp_path):
    path = tmp_path / "a.png"
    cv2.imwrite(str(path), np.array([[0, 10, 128, 255]], np.uint8))
    expected = [0, 10 / 255 / 12.92, ((128 / 255 + 0.055) / 1.055) ** 2.4, 1]
    frame, _ = read(path, 12, encoding="srgb")
    assert frame[0, :, 0].tolist() == [round(4095 * x) for x in expected]
    unit = open_clip(path, ReadOptions(encoding="srgb")).unit_rgb(print)
    assert unit.dtype == np.float32 and np.allclose(unit[0, :, 2], expected)


def test_unscaled_codes_in_sixteen_bits(tmp_path):
    codes, path = noise(9, 9, 3, bits=12), tmp_path / "a.png"
    cv2.imwrite(str(path), codes[..., ::-1])
    assert "--input-bits" in read(path, 12)[1]
    assert np.array_equal(read(path, 12, bits=12)[0], codes)
    with pytest.raises(BitispError, match="above the full scale of 1023"):
        read(path, 10, bits=10)


def test_npy_holds_the_pipelines_codes(tmp_path):
    codes, path = noise(2, 5, 6, 3, bits=10), tmp_path / "a.npy"
    np.save(path, np.asfortranarray(codes.astype(">i4")))
    assert np.array_equal(read(path, 12)[0], codes)
    assert np.array_equal(read(path, 8, bits=10)[0], np.floor(codes / 1023 * 255 + 0.5))
    with pytest.raises(BitispError, match="--input-bits"):
        read(path, 8)


@pytest.mark.parametrize(
    "array", [np.zeros(5), np.zeros((0, 5)), np.full((2, 2), -1), np.zeros((2, 2), complex), [[{}]]]
)
def test_arrays_that_are_not_pictures(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(BitispError):
        open_clip(tmp_path / "a.npy")


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(tmp_path, suffix, orientation):
    path, exif = tmp_path / f"a{suffix}", Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(noise(5, 8, 3)).save(path, exif=exif)
    with Image.open(path) as image:
        assert np.array_equal(read(path, 8)[0], ImageOps.exif_transpose(image))


@pytest.mark.parametrize("suffix", [".tif", ".png", ".bmp"])
@pytest.mark.parametrize("mode", ["1", "L", "P", "RGBA"])
def test_pixel_modes(tmp_path, suffix, mode):
    path, image = tmp_path / f"a{suffix}", Image.fromarray(noise(5, 8, 4)).convert("RGB")
    image.convert(mode).save(path)
    frame, notes = read(path, 8)
    assert np.array_equal(frame, image.convert(mode).convert("RGB"))
    assert "transparency" not in notes


def test_tiff_inks_and_alpha(tmp_path):
    path, samples = tmp_path / "a.tif", noise(5, 8, 4)
    tifffile.imwrite(path, samples, photometric="separated")
    expected = Image.frombytes("CMYK", (8, 5), samples.tobytes()).convert("RGB")
    assert np.array_equal(read(path, 8)[0], expected)
    tifffile.imwrite(path, samples[..., 0], photometric="miniswhite")
    assert np.array_equal(read(path, 8)[0], 255 - as_rgb(samples[..., 0]))
    tifffile.imwrite(path, samples, photometric="rgb")
    frame, notes = read(path, 8)
    assert np.array_equal(frame, samples[..., :3]) and "transparency" in notes


def test_several_pictures_in_one_file(tmp_path):
    codes = noise(3, 5, 6, 3)
    cv2.imwritemulti(str(tmp_path / "a.tif"), list(codes[..., ::-1]))
    (tmp_path / "a.ppm").write_bytes(b"".join(b"P6 6 5 255\n" + f.tobytes() for f in codes))
    for name in ("a.tif", "a.ppm"):
        assert np.array_equal(read(tmp_path / name, 8)[0], codes)


@pytest.mark.parametrize("header", [b"P5\r\n2 1\r\n255\r\n", b"P5\r2 1\r255\r", b"P5#c\n2 1 255 "])
def test_pnm_samples_that_look_like_white_space(tmp_path, header):
    (tmp_path / "a.pgm").write_bytes(header + b"\n ")
    assert read(tmp_path / "a.pgm", 8, "bayer")[0].tolist() == [[10, 32]]


def test_the_content_decides_not_the_suffix(tmp_path):
    path = tmp_path / "ein Bild ü.JPG"
    path.write_bytes(cv2.imencode(".png", noise(4, 4))[1])
    assert np.array_equal(read(path, 8, "bayer")[0], noise(4, 4))


@pytest.mark.parametrize("suffix", ["png", "ppm", "tif", "jpg", "bmp", "npy", "hdr", "pfm"])
def test_a_file_cut_anywhere_is_refused(tmp_path, suffix, capfd):
    path, codes = tmp_path / f"a.{suffix}", noise(3, 9, 3)
    if suffix == "npy":
        np.save(path, codes)
    else:
        cv2.imwrite(str(path), codes.astype(np.float32) if suffix in ("hdr", "pfm") else codes)
    whole = path.read_bytes()
    read(path, 8)
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(BitispError, match=f"a.{suffix}"):
            read(path, 8)
    assert capfd.readouterr() == ("", "")


def test_a_tiff_that_has_lost_its_later_pages_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    cv2.imwritemulti(str(path), list(noise(3, 20, 20)))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(BitispError, match="cut short"):
        open_clip(path)


def test_a_plain_pnm_cut_inside_its_last_number_is_refused(tmp_path):
    (tmp_path / "a.pgm").write_text("P2 2 1 255 7 25")
    with pytest.raises(BitispError, match="lost digits"):
        read(tmp_path / "a.pgm", 8)


def headers(width, height):
    """Files that claim this size, and hold next to no pixels."""

    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    jpeg, bmp = (bytearray(cv2.imencode(s, noise(8, 8))[1]) for s in (".jpg", ".bmp"))
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, height, width)
    struct.pack_into("<ii", bmp, 18, width, height)
    ihdr = chunk(b"IHDR" + struct.pack(">II5B", width, height, 8, 2, 0, 0, 0))
    return {
        "a.jpg": jpeg,
        "a.bmp": bmp,
        "a.png": b"\x89PNG\r\n\x1a\n" + ihdr + chunk(b"IEND"),
        "a.hdr": f"#?RADIANCE\n\n-Y {height} +X {width}\n".encode(),
    }


def test_the_size_limit_is_ours_and_read_from_the_header(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((1, 16385), np.uint8))
    np.save(tmp_path / "a.npy", np.zeros((1, 16385), np.uint8))
    for name, content in (headers(16385, 1) | {"a.ppm": b"P6 16385 1 255\n"}).items():
        (tmp_path / name).write_bytes(content)
    for path in tmp_path.iterdir():
        with pytest.raises(BitispError, match=r"16385x1.*16384"):
            open_clip(path)
    for name, content in headers(16384, 16384).items():  # past Pillow's limit
        (tmp_path / name).write_bytes(content)
        assert open_clip(tmp_path / name).width == 16384
