"""An indexed PNG, kept chunk by chunk: picture libraries drop most chunks when they save."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL.PngImagePlugin import PngImageFile

from bitisp.analysis.palette_path import Order
from bitisp.errors import BitispError
from bitisp.io.files import naming
from bitisp.video import MAX_SIDE

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBB3x")
_INDEXED = 3

_PER_ENTRY = {b"PLTE": (3, b"\0"), b"tRNS": (1, b"\xff"), b"hIST": (2, b"\0")}
"""Chunks with a record for each palette entry: its size, and what a missing one stands for."""

_INDEX_FREE = {b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"cICP", b"mDCV", b"cLLI", b"sBIT", b"sPLT"}
_INDEX_FREE |= {b"tIME", b"IEND"}
"""Chunks that are not marked safe to copy, but are known to hold no index."""


@dataclass(frozen=True)
class IndexedPng:
    indices: NDArray[np.uint8]
    entries: int
    depth: int
    chunks: tuple[tuple[bytes, bytes], ...]

    def renumbered(self, order: Order, note: Callable[[str], None]) -> bytes:
        """The same picture as a PNG whose palette entry n is this one's `order[n]`."""
        new_index = np.argsort(order).astype(np.uint8)
        pixels = _compress(new_index[self.indices], self.depth)
        out = [_SIGNATURE]
        for name, body in self.chunks:
            if name == b"IHDR":
                if body[-1]:
                    note("the input is interlaced; the output is not")
                body = body[:-1] + b"\0"
            elif name == b"IDAT":
                if not pixels:
                    continue
                body, pixels = pixels, b""
            elif name in _PER_ENTRY:
                size, fill = _PER_ENTRY[name]
                records = np.frombuffer(body.ljust(size * self.entries, fill), np.uint8)
                body = records[: size * self.entries].reshape(-1, size)[order].tobytes()
            elif name == b"bKGD" and len(body) == 1 and body[0] < self.entries:
                body = new_index[body[0]].tobytes()
            elif name not in _INDEX_FREE and not name[3:].islower():
                note(f"dropped the {name.decode()} chunk, which may depend on the old indices")
                continue
            out += [len(body).to_bytes(4), name, body, zlib.crc32(name + body).to_bytes(4)]
        return b"".join(out)


def read_indexed_png(path: Path) -> IndexedPng:
    with naming(path, "read"):
        data = path.read_bytes()
    if not data.startswith(_SIGNATURE):
        raise BitispError(f"{path} is not a PNG file")
    chunks = tuple(_chunks(data, path))
    named = dict(chunks)
    if len(named.get(b"IHDR", b"")) != _HEADER.size:
        raise BitispError(f"{path} is damaged: it has no header")
    width, height, depth, colour_type = _HEADER.unpack(named[b"IHDR"])
    if colour_type != _INDEXED:
        raise BitispError(f"{path} is not an indexed PNG, so it has no palette to reorder")
    if b"acTL" in named:
        raise BitispError(f"{path} is animated; only a still PNG can be reordered")
    if max(width, height) > MAX_SIDE:
        raise BitispError(f"{path} is {width}x{height}; the longest side read is {MAX_SIDE}")
    entries, spare = divmod(len(named.get(b"PLTE", b"")), 3)
    if spare or not 1 <= entries <= min(256, 1 << depth):
        raise BitispError(f"{path} is damaged: its palette is missing or has a wrong length")
    try:
        indices = np.asarray(PngImageFile(io.BytesIO(data)))
    except (OSError, SyntaxError, ValueError) as error:
        raise BitispError(f"{path} is damaged: {error}") from error
    if indices.max() >= entries:
        raise BitispError(f"{path} uses index {indices.max()} of a palette of {entries} colours")
    return IndexedPng(indices, entries, depth, chunks)


def _chunks(data: bytes, path: Path) -> Iterator[tuple[bytes, bytes]]:
    start, name = len(_SIGNATURE), b""
    while name != b"IEND":
        end = start + 8 + int.from_bytes(data[start : start + 4])
        if end + 4 > len(data):
            raise BitispError(f"{path} is cut short")
        name, body = data[start + 4 : start + 8], data[start + 8 : end]
        if not name.isalpha() or zlib.crc32(name + body).to_bytes(4) != data[end : end + 4]:
            raise BitispError(f"{path} is damaged: the chunk at byte {start} fails its check")
        yield name, body
        start = end + 4


def _compress(indices: NDArray[np.uint8], depth: int) -> bytes:
    """Image data, unfiltered or with left prediction (the Sub filter), whichever is smaller."""
    per_byte = 8 // depth
    padded = np.pad(indices, ((0, 0), (0, -indices.shape[1] % per_byte)))
    rows = np.bitwise_or.reduce(
        [padded[:, n::per_byte] << (8 - depth * (n + 1)) for n in range(per_byte)]
    )
    filtered = (rows, np.diff(rows, axis=1, prepend=np.uint8(0)))
    streams = (np.insert(data, 0, kind, axis=1).tobytes() for kind, data in enumerate(filtered))
    return min(map(zlib.compress, streams), key=len)
