"""PNG. libpng decodes it, since Pillow cuts 16-bit colour to 8 bits."""

import os
import struct
from pathlib import Path

import imagecodecs

from bitisp.io.source import Note, Samples, Source, Unread, check_size, damaged

_COLOUR = 2  # a bit of the colour type


def open_file(path: Path) -> Source:
    chunks = _metadata(path)
    width, height, depth, colour_type = struct.unpack_from(">IIBB", chunks[b"IHDR"])
    grey = not colour_type & _COLOUR
    bits = max(depth, 8)  # the decoder scales 1, 2 and 4 bits to 8, exactly
    significant = max(chunks.get(b"sBIT", b"")[: 1 if grey else 3], default=0)
    padding = 16 - significant if depth == 16 and 0 < significant < 16 else 0

    def read(index: int, note: Note) -> Samples:
        if b"acTL" in chunks:
            note(Unread(f"{path} is animated; only its still picture is read"))
        return imagecodecs.png_decode(path.read_bytes())

    orientation = _orientation(chunks[b"eXIf"]) if b"eXIf" in chunks else 1
    full_scale = (1 << bits - padding) - 1
    return Source(width, height, grey, full_scale, read, padding=padding, orientation=orientation)


def _metadata(path: Path) -> dict[bytes, bytes]:
    """The chunks that matter. Walking to the last also shows that the file is whole."""
    chunks: dict[bytes, bytes] = {}
    size, kind = path.stat().st_size, b""
    with path.open("rb") as file:
        file.seek(8)
        while kind != b"IEND":
            length, kind = struct.unpack(">I4s", file.read(8).ljust(8))
            if file.tell() + length + 4 > size:
                raise damaged(path, "it ends before its IEND chunk")
            if not chunks and kind != b"IHDR":
                raise damaged(path, "it does not start with an IHDR chunk")
            if kind in (b"IHDR", b"sBIT", b"eXIf", b"acTL"):
                chunks[kind] = file.read(length)
                length = 0
            if kind == b"IHDR":
                check_size(path, *struct.unpack_from(">II", chunks[kind]))
            file.seek(length + 4, os.SEEK_CUR)
    return chunks


def _orientation(block: bytes) -> int:
    from PIL import ExifTags, Image

    exif = Image.Exif()
    exif.load(block)
    return exif.get(ExifTags.Base.Orientation, 1)
