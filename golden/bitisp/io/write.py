"""A frame as a picture file, or as 8-bit RGB for showing."""

import struct
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import BitispError
from bitisp.io.codes import rescaler, strips
from bitisp.io.source import TIFF_DEPTH
from bitisp.reference.ycbcr import ycbcr_transform
from bitisp.video import Frame, Video, share_chroma

_PNG_HEADER = 33
_MARK = b"tEXtSoftware\0bitisp run"


def encode_picture(frame: Frame, video: Video, suffix: str) -> bytes:
    """The bytes of a file with this suffix, such as ".png"."""
    check_format(video, suffix)
    if suffix.lower() != ".npy":
        frame, video = _as_444(frame, video)
    return _ENCODERS[suffix.lower()](frame, video)


def write_bands(
    file: BinaryIO, bands: Iterable[Frame], size: tuple[int, int], video: Video, suffix: str
) -> None:
    """A picture that comes a band of lines at a time. Plain formats never hold the whole."""
    encoder, shape = _ENCODERS[suffix.lower()], video.shape(*size)
    if encoder is not _npy and (encoder is not _pnm or video.kind == "ycbcr422"):
        parts = list(bands)
        file.write(encode_picture(np.concatenate(parts) if parts[1:] else parts[0], video, suffix))
        return
    dtype = np.dtype(f"{'<' if encoder is _npy else '>'}u{_word_bits(video) // 8}")
    if encoder is _npy:
        header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    else:
        file.write(f"P{3 + len(shape)}\n{size[0]} {size[1]}\n{video.full_scale}\n".encode())
    for band in bands:
        for strip in strips(band):
            planes = np.atleast_3d(band[strip])
            samples = np.empty(planes.shape, dtype)
            for channel in range(planes.shape[2]):  # several times as fast as one copy
                samples[..., channel] = planes[..., channel]
            file.write(samples.data)


def _as_444(frame: Frame, video: Video) -> tuple[Frame, Video]:
    """No picture file holds 4:2:2. Any other stream is left as it is."""
    if video.kind != "ycbcr422":
        return frame, video
    return share_chroma(frame, grey=1 << video.bits - 1), Video(video.bits, "ycbcr")


def _plain(frame: Frame, video: Video, suffix: str) -> bytes:
    file = BytesIO()
    write_bands(file, [frame], (frame.shape[1], frame.shape[0]), video, suffix)
    return file.getvalue()


def check_format(video: Video, suffix: str) -> list[str]:
    """Refuse a format that cannot hold this stream, and say what one that can will change."""
    encoder = _ENCODERS.get(suffix.lower())
    if not encoder:
        cause = f"cannot write a picture as {suffix!r}" if suffix else "a picture needs a suffix"
        raise BitispError(f"{cause}: choose from {', '.join(_ENCODERS)}")
    if suffix.lower() == ".pgm" and video.kind != "bayer":
        raise BitispError(f".pgm holds one channel, but the output is {video}: use .ppm")
    if video.bits > 16 and encoder not in (_npy, _tiff):
        most = 8 if encoder in (_jpeg, _bmp) else 16
        raise BitispError(
            f"{suffix} holds up to {most} bits, but the output is {video}: use .npy or .tif"
        )
    notes = []
    if encoder in (_jpeg, _bmp) and video.bits > 8:
        notes.append(f"{suffix} keeps only 8 of the {video.bits} bits; .png keeps them all")
    if encoder is _jpeg:
        notes.append(f"{suffix} is lossy, so the file does not hold the exact codes")
    if video.kind.startswith("ycbcr") and encoder is not _npy:
        notes.append("the picture holds Y, Cb and Cr in place of R, G and B")
    return notes


def preview(frame: Frame, video: Video) -> NDArray[np.uint8]:
    """8-bit RGB. A mosaic is shown as grey, and YCbCr is taken as limited-range BT.709."""
    if video.kind == "bayer":
        return np.repeat(_scaled(frame, video, 8)[..., None], 3, axis=2)
    if video.kind == "rgb":
        return _scaled(frame, video, 8)
    frame, video = _as_444(frame, video)
    matrix, offsets = ycbcr_transform("bt709", "limited", video.bits)
    inverse = np.linalg.inv(matrix).T * 255 / video.full_scale
    out = np.empty(frame.shape, np.uint8)
    for strip in strips(frame):
        out[strip] = np.clip((frame[strip] - offsets) @ inverse, 0, 255) + 0.5
    return out


def _scaled(frame: Frame, video: Video, bits: int) -> NDArray[Any]:
    return rescaler(video.full_scale, (1 << bits) - 1)(frame)


def _word_bits(video: Video) -> int:
    return 8 if video.bits <= 8 else 16 if video.bits <= 16 else 32


def _png_of(samples: NDArray[Any]) -> bytes:
    import imagecodecs

    png = imagecodecs.PNG
    fast = imagecodecs.png_encode(
        samples, level=1, strategy=png.STRATEGY.RLE, filter=png.FILTER.SUB
    )
    return bytes(fast)


def _chunk(body: bytes) -> bytes:
    return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))


def _png(frame: Frame, video: Video, mark: bytes = b"") -> bytes:
    data = _png_of(_scaled(frame, video, _word_bits(video)))
    depth = _chunk(b"sBIT" + bytes([video.bits] * len(video.channels)))
    chunks = mark + depth * (video.bits != _word_bits(video))
    return b"".join((data[:_PNG_HEADER], chunks, memoryview(data)[_PNG_HEADER:]))


def marked_png(frame: Frame, video: Video) -> bytes:
    """One that `is_runs_png` knows again."""
    return _png(*_as_444(frame, video), _chunk(_MARK))


def is_runs_png(path: Path) -> bool:
    """Whether `bitisp run` put this in a folder. An older one has no mark, but our very bytes."""
    import imagecodecs

    data = path.read_bytes()
    if data[_PNG_HEADER:].startswith(_chunk(_MARK)):
        return True
    with suppress(imagecodecs.PngError, ValueError):
        return data.endswith(_png_of(imagecodecs.png_decode(data))[_PNG_HEADER:])
    return False


def _pnm(frame: Frame, video: Video) -> bytes:
    return _plain(frame, video, ".ppm")


def _tiff(frame: Frame, video: Video) -> bytes:
    import tifffile

    photometric = "minisblack" if frame.ndim == 2 else "rgb"
    samples, file = _scaled(frame, video, _word_bits(video)), BytesIO()
    # TIFF has no tag like PNG's sBIT, and few programs read 10 or 12 bits a sample.
    depth = None if video.bits == _word_bits(video) else f"{TIFF_DEPTH}{video.bits}"
    tifffile.imwrite(file, samples, photometric=photometric, metadata=None, description=depth)
    return file.getvalue()


def _npy(frame: Frame, video: Video) -> bytes:
    return _plain(frame, video, ".npy")


def _with_pillow(frame: Frame, video: Video, kind: str, **options: int) -> bytes:
    from PIL import Image

    file = BytesIO()
    Image.fromarray(_scaled(frame, video, 8)).save(file, kind, **options)
    return file.getvalue()


def _jpeg(frame: Frame, video: Video) -> bytes:
    return _with_pillow(frame, video, "JPEG", quality=95, subsampling=0)


def _bmp(frame: Frame, video: Video) -> bytes:
    return _with_pillow(frame, video, "BMP")


_ENCODERS: dict[str, Callable[[Frame, Video], bytes]] = {
    ".png": _png,
    ".ppm": _pnm,
    ".pgm": _pnm,
    ".tif": _tiff,
    ".tiff": _tiff,
    ".npy": _npy,
    ".jpg": _jpeg,
    ".jpeg": _jpeg,
    ".bmp": _bmp,
}
