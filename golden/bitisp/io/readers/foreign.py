"""Formats that are not read, known well enough to be refused by name."""

import re
from pathlib import Path

from bitisp.errors import BitispError

_PICTURE, _PACKED = "save it as PNG or TIFF", "unpack it first"
_VIDEO = "convert it to Y4M with ffmpeg, or save its frames as PNG"
_FORMATS = [
    (rb"....ftypavi[fs]", "AVIF", _PICTURE),
    (rb"....ftyp(?:hei[cxms]|hev[cx]|m[is]f1)", "HEIC", _PICTURE),
    (rb"....ftypcrx ", "Canon CR3", "give it the suffix .cr3"),
    (rb"....ftypqt  ", "QuickTime", _VIDEO),
    (rb"....ftyp", "MP4", _VIDEO),
    (rb"RIFF....WEBP", "WebP", _PICTURE),
    (rb"RIFF....AVI ", "AVI", _VIDEO),
    (rb"GIF8[79]a", "GIF", _VIDEO),
    (rb"\x1aE\xdf\xa3", "Matroska or WebM", _VIDEO),
    (rb"\0\0\0\x01[\x09\x27\x40\x46\x67]", "H.264 or H.265", _VIDEO),
    (rb"\0\0\0\x0cJXL |\xff\x0a", "JPEG XL", _PICTURE),
    (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", "JPEG 2000", _PICTURE),
    (rb"8BPS\0[\x01\x02]", "Photoshop", _PICTURE),
    (rb"SDPX|XPDS", "DPX", _PICTURE),
    (rb"qoif", "QOI", _PICTURE),
    (rb"P7\sWIDTH", "PAM", _PICTURE),
    (rb"SIMPLE  =", "FITS", _PICTURE),
    (rb".{128}DICM", "DICOM", _PICTURE),
    (rb"%PDF-\d", "PDF", _PICTURE),
    (rb"MATLAB \d", "MATLAB", "save the array as .npy"),
    (rb"\x89HDF\r\n", "HDF5", "save the array as .npy"),
    (rb"PK\x03\x04[\x0a-\x3f]\0", "ZIP or .npz", _PACKED),
    (rb"\x1f\x8b\x08", "gzip", _PACKED),
    (rb"\xfd7zXZ\0", "xz", _PACKED),
    (rb"7z\xbc\xaf\x27\x1c", "7z", _PACKED),
    (rb"version https://git-lfs", "Git LFS pointer", "fetch it with `git lfs pull`"),
]
LONGEST_MARK = 132
_BEYOND_CHANCE = 6


def refuse(path: Path, start: bytes, *, sure: bool = False) -> None:
    """With `sure`, pass over the marks that are short enough for pixels to spell by chance."""
    for mark, name, remedy in _FORMATS:
        found = re.match(mark, start, re.S)
        if found and not (sure and len(found[0]) < _BEYOND_CHANCE):
            raise BitispError(f"{path} is in {name} format, which bitisp does not read: {remedy}")
