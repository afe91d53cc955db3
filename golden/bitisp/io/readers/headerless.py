"""Binary dumps, whose layout comes from `--raw` or from the file's name."""

from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io.readers import advice
from bitisp.io.readers.layout import Layout
from bitisp.io.readers.packing import dump_source, pixel_words, split, unpack
from bitisp.io.source import Note, Samples, Source, Unread, read_array


def open_file(path: Path, layout: Layout, stride: int | None, skip: int) -> Source:
    pitch = stride or layout.row_bytes
    frame_bytes, size = pitch * layout.height, path.stat().st_size - skip

    def doubt(*, refused: bool = False) -> str:
        data = np.memmap(path, np.uint8, "r", skip)
        return advice.on_bytes(data, layout, pitch, skip, refused=refused)

    def refusal(cause: str, otherwise: str = "") -> BitispError:
        return BitispError("; ".join(filter(None, (cause, doubt(refused=True) or otherwise))))

    if pitch < layout.row_bytes:
        raise refusal(f"{path}: a row of {layout} takes {layout.row_bytes} bytes, not {pitch}")
    if size % frame_bytes:
        raise refusal(
            f"{path}: expected {frame_bytes} bytes for each frame of {layout}, "
            f"but the file has {size}{f' after the first {skip}' if skip else ''}",
            "" if size % pitch else f"the file has {size // pitch} rows",
        )

    def read(index: int, note: Note) -> Samples:
        rows = read_array(path, skip + index * frame_bytes, np.uint8, (layout.height, pitch))
        rows, bits, remark = rows[:, : layout.row_bytes], layout.number_bits, ""
        words = pixel_words(rows, layout) if layout.whole_pixels else unpack(rows, layout)
        spare = 0 if layout.is_dense else 8 * layout.group[1] - bits
        if layout.word.endswith("-msb"):
            if np.bitwise_or.reduce(words, axis=None) & (1 << spare) - 1:
                remark = f"the low {spare} bits of each word are dropped, and not all are zero"
            words = words >> spare
        elif spare and (peak := int(words.max())) >> bits:
            raise refusal(
                f"{path} has words up to {peak}, above the {(1 << bits) - 1} of {bits} bits",
                "check the depth and the packing in --raw",
            )
        samples = split(words, layout) if layout.whole_pixels else words
        on_depth = advice.on_pixels if layout.whole_pixels else advice.on_depth
        if index == 0 and (doubted := doubt() or on_depth(samples, layout)):
            note(f"{path} may not be {layout}: {doubted}")
        if remark:
            note(Unread(f"{path}: {remark}"))
        return samples

    return dump_source(layout, read, size // frame_bytes)
