"""A frame as a picture file, or as 8-bit RGB for showing."""

import struct
import zlib
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.errors import BitispError
from bitisp.io.codes import depth_table, look_up, strips
from bitisp.io.source import TIFF_DEPTH
from bitisp.reference.ycbcr import ycbcr_transform
from bitisp.video import Frame, Video


def encode_picture(frame: Frame, video: Video, suffix: str) -> bytes:
    """The bytes of a file with this suffix, such as ".png"."""
    check_format(video, suffix)
    return _ENCODERS[suffix.lower()](frame, video)


def check_format(video: Video, suffix: str) -> list[str]:
    """Refuse a format that cannot hold this stream, and say what one that can will change."""
    encoder = _ENCODERS.get(suffix.lower())
    if not encoder:
        raise BitispError(
            f"cannot write a picture as {suffix!r}: choose from {', '.join(_ENCODERS)}"
        )
    if suffix.lower() == ".pgm" and video.kind != "bayer":
        raise BitispError(f".pgm holds one channel, but the output is {video}: use .ppm")
    notes = []
    if encoder in (_jpeg, _bmp) and video.bits > 8:
        notes.append(f"{suffix} keeps only 8 of the {video.bits} bits; .png keeps them all")
    if encoder is _jpeg:
        notes.append(f"{suffix} is lossy, so the file does not hold the exact codes")
    if video.kind == "ycbcr" and encoder is not _npy:
        notes.append("the picture holds Y, Cb and Cr in place of R, G and B")
    return notes


def preview(frame: Frame, video: Video) -> NDArray[np.uint8]:
    """8-bit RGB. A mosaic is shown as grey, and YCbCr is taken as limited-range BT.709."""
    if video.kind == "bayer":
        return np.repeat(_scaled(frame, video, 8)[..., None], 3, axis=2)
    if video.kind == "rgb":
        return _scaled(frame, video, 8)
    matrix, offsets = ycbcr_transform("bt709", "limited", video.bits)
    inverse = np.linalg.inv(matrix).T * 255 / video.full_scale
    out = np.empty(frame.shape, np.uint8)
    for strip in strips(frame):
        out[strip] = np.clip((frame[strip] - offsets) @ inverse, 0, 255) + 0.5
    return out


def _scaled(frame: Frame, video: Video, bits: int) -> NDArray[Any]:
    return look_up(depth_table(video.full_scale, (1 << bits) - 1), frame)


def _word_bits(video: Video) -> int:
    return 8 if video.bits <= 8 else 16


def _png(frame: Frame, video: Video) -> bytes:
    import imagecodecs

    png = imagecodecs.PNG
    fastest = {"level": 1, "strategy": png.STRATEGY.RLE, "filter": png.FILTER.SUB}
    data = bytes(imagecodecs.png_encode(_scaled(frame, video, _word_bits(video)), **fastest))
    if video.bits == _word_bits(video):
        return data
    body = b"sBIT" + bytes([video.bits] * len(video.channels))
    chunk = struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
    after_header = 33
    return b"".join((data[:after_header], chunk, memoryview(data)[after_header:]))


def _pnm(frame: Frame, video: Video) -> bytes:
    height, width = frame.shape[:2]
    header = f"{'P5' if frame.ndim == 2 else 'P6'}\n{width} {height}\n{video.full_scale}\n"
    return header.encode() + frame.astype(f">u{_word_bits(video) // 8}", order="C").data


def _tiff(frame: Frame, video: Video) -> bytes:
    import tifffile

    photometric = "minisblack" if frame.ndim == 2 else "rgb"
    samples, file = _scaled(frame, video, _word_bits(video)), BytesIO()
    # TIFF has no tag like PNG's sBIT, and few programs read 10 or 12 bits a sample.
    depth = None if video.bits == _word_bits(video) else f"{TIFF_DEPTH}{video.bits}"
    tifffile.imwrite(file, samples, photometric=photometric, metadata=None, description=depth)
    return file.getvalue()


def _npy(frame: Frame, video: Video) -> bytes:
    file = BytesIO()
    np.save(file, np.ascontiguousarray(frame, f"<u{_word_bits(video) // 8}"))
    return file.getvalue()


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
