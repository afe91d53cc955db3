"""NumPy arrays: (height, width), (height, width, 3), or a stack of either."""

from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io.source import Note, Samples, Source, check_size


def open_file(path: Path) -> Source:
    array = _mapped(path)
    if array.ndim != 4 or array.shape[3] > 4 or array.dtype.kind not in "uif" or not len(array):
        raise BitispError(
            f"{path} holds {array.dtype} of shape {np.load(path, mmap_mode='r').shape}; expected "
            "numbers of shape (height, width) or (height, width, 3), or a stack of such frames"
        )
    count, height, width, channels = array.shape
    check_size(path, width, height)

    def read(index: int, note: Note) -> Samples:
        return np.array(_mapped(path)[index])  # mapped afresh, so earlier frames are let go

    if array.dtype.kind == "f" or array.dtype == np.uint8:
        return Source(
            width, height, channels < 3, 255 if array.itemsize == 1 else None, read, count
        )
    ranges = np.array([(f.min(), f.max()) for f in (_mapped(path)[i] for i in range(count))])
    low, high = int(ranges.min()), int(ranges.max())
    if low < 0 or high > 65535:
        raise BitispError(f"{path} has values from {low} to {high}, but codes run from 0 to 65535")
    bits = next(bits for bits in (10, 12, 14, 16) if not high >> bits)
    return Source(width, height, channels < 3, (1 << bits) - 1, read, count, bare=True)


def _mapped(path: Path) -> Samples:
    """As (frames, height, width, channels). A last axis of up to 4 is taken for channels."""
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim == 2 or (array.ndim == 3 and array.shape[2] > 4):
        array = array[..., None]
    return array[None] if array.ndim == 3 else array
