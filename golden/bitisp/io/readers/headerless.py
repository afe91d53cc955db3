"""Sensor dumps, whose geometry comes from `--raw` or from the file's name."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io.source import Note, Samples, Source, check_size, read_array
from bitisp.validation import unknown
from bitisp.video import PATTERNS, Pattern

PACKINGS = ("le", "be", "le-msb", "be-msb", "mipi")
_MIPI_GROUP = {10: 4, 12: 2}  # pixels that share one byte of low bits


@dataclass(frozen=True)
class Layout:
    width: int
    height: int
    bits: int
    pattern: Pattern
    packing: str | None = None
    """By default a byte a sample up to 8 bits, and "le" above."""

    @property
    def in_bytes(self) -> bool:
        return self.bits <= 8 and not self.packing

    @property
    def row_bytes(self) -> int:
        if self.packing == "mipi":
            group = _MIPI_GROUP[self.bits]
            return -(-self.width // group) * (group + 1)
        return self.width * (1 if self.in_bytes else 2)

    def __str__(self) -> str:
        text = f"{self.width}x{self.height}:{self.bits}:{self.pattern.upper()}"
        return f"{text}:{self.packing}" if self.packing else text


def parse_layout(text: str) -> Layout:
    """`1920x1080:12:BGGR`, with an optional `:PACKING`."""
    found = re.fullmatch(r"(\d+)[x×](\d+):(\d+):(\w+)(?::([\w-]+))?", text.strip().lower())
    if not found:
        raise BitispError(
            f"--raw {text!r}: expected WxH:BITS:PATTERN[:PACKING], such as 1920x1080:12:BGGR"
        )
    width, height, bits = map(int, found.groups()[:3])
    pattern = next((name for name in PATTERNS if name == found[4]), None)
    if not pattern:
        raise BitispError(f"--raw: unknown pattern {found[4]!r}: choose from {', '.join(PATTERNS)}")
    if found[5] and found[5] not in PACKINGS:
        raise BitispError(f"--raw: {unknown('packing', found[5], PACKINGS)}")
    if not 1 <= bits <= 16:
        raise BitispError(f"--raw: a depth of {bits} is outside 1 to 16")
    return Layout(width, height, bits, pattern, found[5])


def _in_name(path: Path, word: str) -> re.Match[str] | None:
    return re.search(rf"(?<![a-z\d])(?:{word})(?![a-z\d])", path.name.lower())


def pattern_in_name(path: Path) -> Pattern | None:
    return next((pattern for pattern in PATTERNS if _in_name(path, pattern)), None)


def bits_in_name(path: Path) -> int | None:
    """As in `12bit`, `12bits` or `raw12`."""
    found = _in_name(path, r"(1[0-6]|[1-9])-?bits?|raw(1[0-6]|8)")
    return int(found[1] or found[2]) if found else None


def layout_in_name(path: Path) -> Layout | None:
    """As in `x_1920x1080_12bit_BGGR.raw`, in any order."""
    size, bits, pattern = _in_name(path, r"(\d+)x(\d+)"), bits_in_name(path), pattern_in_name(path)
    if not (size and bits and pattern):
        return None
    packing = "mipi" if _in_name(path, "mipi") else None
    return Layout(int(size[1]), int(size[2]), bits, pattern, packing)


def open_file(path: Path, layout: Layout, stride: int | None) -> Source:
    check_size(path, layout.width, layout.height)
    if layout.packing == "mipi" and layout.bits not in _MIPI_GROUP:
        raise BitispError(f"{path}: mipi packing holds 10 or 12 bits, not {layout.bits}")
    pitch = stride or layout.row_bytes
    if pitch < layout.row_bytes:
        raise BitispError(f"--stride {pitch}: a row of {layout} takes {layout.row_bytes} bytes")
    frame_bytes, size = pitch * layout.height, path.stat().st_size
    if size % frame_bytes:
        raise BitispError(
            f"{path}: expected {frame_bytes} bytes for each frame of {layout}, "
            f"but the file has {size}{_hint(layout, size)}"
        )

    frame_count = size // frame_bytes

    def read(index: int, note: Note) -> Samples:
        rows = read_array(path, index * frame_bytes, np.uint8, (layout.height, pitch))
        rows = rows[:, : layout.row_bytes]
        if index == 0 and layout.in_bytes and not stride and _may_be_words(rows, frame_count):
            note(
                f"{path} is read as {frame_count} frames of {layout.bits} bits, but could be "
                f"{frame_count // 2} of 16-bit words; if so, give their depth with --raw"
            )
        if layout.packing == "mipi":
            return _unpack_mipi(rows, layout.bits)[:, : layout.width]
        return rows if layout.in_bytes else _unpack_words(rows, layout, path, note)

    return Source(
        layout.width,
        layout.height,
        grey=True,
        full_scale=(1 << layout.bits) - 1,
        read=read,
        frame_count=frame_count,
        pattern=layout.pattern,
    )


def _may_be_words(rows: Samples, frame_count: int) -> bool:
    """Two frames are suspect as such; more, if every other byte is like the top of a word."""
    if frame_count == 2 or frame_count % 2:
        return frame_count == 2
    top, bottom = sorted(rows.ravel()[start::2].max(initial=0) for start in (0, 1))
    return bool(top < 64 and bottom >= 192)


def _hint(layout: Layout, size: int) -> str:
    """The option, if any, under which the file would be exactly one frame."""
    pitch, rest = divmod(size, layout.height)
    packed = replace(layout, packing="mipi")
    if not rest and layout.bits in _MIPI_GROUP and pitch == packed.row_bytes:
        return f"; --raw {packed} would fit"
    if not rest and layout.row_bytes < pitch < 2 * layout.row_bytes:
        return f"; --stride {pitch} would fit"
    return ""


def _unpack_words(rows: Samples, layout: Layout, path: Path, note: Note) -> Samples:
    order, _, msb = (layout.packing or "le").partition("-")
    words = rows.view("<u2" if order == "le" else ">u2").astype(np.uint16)
    if msb:
        filler = 16 - layout.bits
        if (words & ((1 << filler) - 1)).any():
            note(f"{path}: the low {filler} bits of each word are dropped, and not all are zero")
        words >>= filler
    elif words.max() >> layout.bits:
        raise BitispError(
            f"{path} has samples up to {words.max()}, above the {(1 << layout.bits) - 1} of "
            f"{layout.bits} bits: check the depth and the packing ({', '.join(PACKINGS)}) in --raw"
        )
    return words


def _unpack_mipi(rows: Samples, bits: int) -> Samples:
    """Each group is its pixels' top bytes, then their low bits with the first pixel's lowest."""
    group, low_bits = _MIPI_GROUP[bits], bits - 8
    groups = rows.reshape(len(rows), -1, group + 1)
    codes = groups[..., :group].astype(np.uint16) << low_bits
    for pixel in range(group):
        codes[..., pixel] |= (groups[..., group] >> pixel * low_bits) & ((1 << low_bits) - 1)
    return codes.reshape(len(rows), -1)
