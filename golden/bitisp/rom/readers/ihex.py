"""Intel HEX, whose addresses count words for Quartus and bytes for everything else."""

import re
from itertools import pairwise
from typing import Literal

from bitisp.rom.readers.words import C_COMMENTS, Malformed, Memory, blanked

_DATA, _END = 0, 1
_BASE_SHIFT = {2: 4, 4: 16}
_ENTRY_POINTS = (3, 5)


def read(text: str, width: int | None, depth: int | None) -> Memory:
    """Bytes do not show where a word ends, so the `width` and `depth` that are expected decide."""
    records = sorted(_records(text))
    if not records:
        return Memory([])
    start, data = records[0][0], b"".join(part for _, part in records)
    steps = [(len(part), after - at, at) for (at, part), (after, _) in pairwise(records)]
    size = max(1, steps[0][0] // max(1, steps[0][1])) if steps else 1
    for length, step, at in steps:
        if length != step * size:
            raise Malformed(f"there is a gap or an overlap after the record for address {at:#x}")
    notes = [f"its first address, {start:#x}, is taken as the table's start"] if start else []
    order: Literal["big", "little"] = "big"
    if size == 1 and width and len(data) > len(records):  # a byte a record is a word a record
        size = _word_size(data, width, depth)
        if not _fits(data, size, "big", width) and _fits(data, size, "little", width):
            order = "little"
        if size > 1:
            notes.append(f"its addresses count bytes, taken {size} to a word, {order}-endian")
    if len(data) % size:
        raise Malformed(f"its {len(data)} bytes are no whole number of {size}-byte words")
    return Memory(_words(data, size, order), 8 * size, notes=tuple(notes))


def _records(text: str) -> list[tuple[int, bytes]]:
    records: list[tuple[int, bytes]] = []
    base = 0
    for line in re.finditer(r"\S.*", blanked(text, rf"{C_COMMENTS}|[#;].*|--.*")):
        if not re.fullmatch(r":([\da-f]{2}){5,}\s*", line[0], re.I | re.ASCII):
            raise Malformed("this is not an Intel HEX record", line.start())
        record = bytes.fromhex(line[0][1:])
        kind, data = record[3], record[4:-1]
        if len(data) != record[0]:
            raise Malformed(f"the record has {len(data)} bytes, not {record[0]}", line.start())
        if sum(record) % 256:
            cause = f"the checksum is {record[-1]:02X}, but should be {-sum(record[:-1]) % 256:02X}"
            raise Malformed(cause, line.start())
        if kind == _END:
            return records
        if kind in _BASE_SHIFT:
            base = int.from_bytes(data) << _BASE_SHIFT[kind]
        elif kind == _DATA and data:
            records.append((base + int.from_bytes(record[1:3]), data))
        elif kind not in (_DATA, *_ENTRY_POINTS):
            raise Malformed(f"there is no record type {kind:02X}", line.start())
    raise Malformed("it has no end-of-file record, so it may be cut short")


def _word_size(data: bytes, width: int, depth: int | None) -> int:
    """The size that gives the depth, if that is plausible; else the least that holds a word."""
    least = -(-width // 8)
    size, spare = divmod(len(data), depth or len(data) + 1)
    if spare or not size:
        return least
    padded = _fits(data, size, "big", width) or _fits(data, size, "little", width)
    return size if padded or size <= least + 1 else least


def _words(data: bytes, size: int, order: Literal["big", "little"]) -> list[int]:
    return [int.from_bytes(data[at : at + size], order) for at in range(0, len(data), size)]


def _fits(data: bytes, size: int, order: Literal["big", "little"], width: int) -> bool:
    return max(_words(data, size, order)) < 1 << width
