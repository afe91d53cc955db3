"""A stage's table from a memory file, word for word."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bitisp.errors import BitispError
from bitisp.fixed import Format
from bitisp.reference.arrays import Floats
from bitisp.rom.readers import Memory, read_memory


class Layout(NamedTuple):
    """A table's shape, and the config keys that an error should name for it."""

    fmt: Format
    depth: int
    columns: int = 1
    depth_key: str = ""
    width_key: str = ""

    @property
    def width(self) -> int:
        return self.columns * self.fmt.width


def read_table(path: Path, layout: Layout) -> tuple[Floats, list[str]]:
    """Values for `Stage.table`, which quantise to the file's own words, and notes on the file."""
    memory, form = read_memory(path, width=layout.width, depth=layout.depth)
    values = _entries(path, _to_depth(path, memory, layout), layout) * layout.fmt.step
    notes = list(memory.notes)
    looks_narrower = layout.columns == 1 and not max(memory.words) >> max(0, layout.width - 2)
    if memory.width != layout.width or looks_narrower:
        each = f"{layout.columns} x " if layout.columns > 1 else ""
        notes.append(
            f"read as {form}, with words taken as {each}{layout.fmt}; "
            f"the values run from {values.min():g} to {values.max():g}"
        )
    values = values.reshape(-1, layout.columns) if layout.columns > 1 else values.ravel()
    return values, [f"{path}: {note}" for note in notes]


def _to_depth(path: Path, memory: Memory, layout: Layout) -> Memory:
    if memory.columns not in (1, layout.columns):
        raise BitispError(f"{path} has {memory.columns} columns, but the table {layout.columns}")
    count = layout.depth * memory.columns
    # Vendors' tools round a depth up to a power of two, and fill it with zeros.
    rounded = memory.columns << (layout.depth - 1).bit_length()
    if len(memory.words) not in (count, rounded) or any(memory.words[count:]):
        raise BitispError(
            f"{path} has {len(memory.words) // memory.columns} words, "
            f"but the table has {layout.depth}{_advice(layout.depth_key)}"
        )
    return memory._replace(words=memory.words[:count])


def _entries(path: Path, memory: Memory, layout: Layout) -> Floats:
    """Raw entries, the reverse of `Table.words`."""
    fmt, packed = layout.fmt, layout.columns // memory.columns
    width, advice = packed * fmt.width, _advice(layout.width_key)
    if memory.width and memory.width < width:
        raise BitispError(
            f"{path} has words of {memory.width} bits, but the table's have {width}{advice}"
        )
    low, high = min(memory.words), max(memory.words)
    for word in (low, high):
        where = f"{path}: the word at address {memory.words.index(word) // memory.columns}"
        if word < 0 and not fmt.sign:
            raise BitispError(f"{where} is {word}, but the table is unsigned")
        if not -(1 << (width - 1)) <= word < 1 << width:
            needs = (~word).bit_length() + 1 if word < 0 else word.bit_length()
            raise BitispError(f"{where} needs {needs} bits, but the table's have {width}{advice}")
    shifts = np.arange(0, width, fmt.width).astype(object)
    raw = (np.array(memory.words, object)[:, None] >> shifts) & ((1 << fmt.width) - 1)
    return np.where(raw > fmt.max_raw, raw - (1 << fmt.width), raw).astype(np.float64)


def _advice(key: str) -> str:
    return f"; change {key}" if key else ""
