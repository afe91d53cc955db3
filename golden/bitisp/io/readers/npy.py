"""NumPy arrays: frames, a stack of them, a mosaic's four planes, or a camera's buffer of bytes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io.readers.layout import Layout, bits_in_name, layout_in_name, pattern_in_name
from bitisp.io.source import Note, Samples, Source, bare_full_scale, check_size
from bitisp.video import MAX_BITS, Pattern, site_slices


def open_file(path: Path, layout: Layout | None, stride: int | None) -> Source:
    array = _mapped(path)
    pattern = layout.mosaic if layout else pattern_in_name(path)
    planes = _plane_axis(array, layout) if pattern else None
    if planes is None and (buffer := _as_buffer(path, array, layout, stride)):
        return buffer
    stack = _as_stack(array, planes)
    if stack.ndim != 4 or stack.shape[3] > 4 or stack.dtype.kind not in "uif" or not len(stack):
        raise BitispError(
            f"{path} holds {array.dtype} of shape {array.shape}; expected "
            "numbers of shape (height, width) or (height, width, 3), or a stack of such frames"
        )
    count, height, width, channels = stack.shape
    if planes is not None:
        height, width, channels = 2 * height, 2 * width, 1
    check_size(path, width, height)

    def frame(index: int) -> Samples:
        return _as_stack(_mapped(path), planes)[index]  # afresh, so earlier frames are let go

    def read(index: int, note: Note) -> Samples:
        samples = frame(index)
        if pattern and planes is not None:
            note(f"{path}: its four planes are taken as R, Gr, Gb and B")
            return _interleaved(samples, pattern)
        if index == 0 and pattern and not layout and array.ndim == 3 and count == 4:
            note(f"{path} is read as four frames; if they are a mosaic's planes, give --raw")
        if index == 0 and channels == 1 and samples.dtype == np.uint8:
            _note_words(path, samples[..., 0], pattern, note)
        return samples

    source = Source(width, height, channels < 3, None, read, count, has_pairs=channels == 2)
    if stack.dtype.kind == "f":
        return source
    if stack.dtype == np.uint8:
        return replace(source, full_scale=255)
    peaks = tuple(_peak(path, frame(index)) for index in range(count))
    source = replace(source, full_scale=bare_full_scale(max(peaks)), bare=True)
    return replace(source, peaks=peaks) if channels in (1, 3) else source  # alpha is no sample


def _mapped(path: Path) -> np.memmap:
    return np.load(path, mmap_mode="r", allow_pickle=False)


def _as_stack(array: Samples, planes: int | None) -> Samples:
    """As (frames, height, width, channels). A last axis of up to 4 is taken for channels."""
    if planes is not None:
        array = np.moveaxis(array, planes, -1)
    if array.ndim == 2 or (array.ndim == 3 and array.shape[2] > 4):
        array = array[..., None]
    return array[None] if array.ndim == 3 else array


def _peak(path: Path, frame: Samples) -> int:
    """In one pass: seen as unsigned, a negative value is above every other."""
    peak = int(frame.view(frame.dtype.str.replace("i", "u")).max())
    if peak > min(top := (1 << MAX_BITS) - 1, np.iinfo(frame.dtype).max):
        raise BitispError(
            f"{path} has values from {frame.min()} to {frame.max()}, but codes run from 0 to {top}"
        )
    return peak


def _plane_axis(array: Samples, layout: Layout | None) -> int | None:
    """Planes that come first look like four frames, so only a stated size tells them apart."""
    if array.ndim not in (3, 4):
        return None
    if not layout:
        planes = array.shape[-1] == 4 and not (array[..., :8, :, 3] == 255).all()  # or else alpha
        return -1 if planes else None
    half = layout.height / 2, layout.width / 2
    return {(*half, 4): -1, (4, *half): -3}.get(array.shape[-3:])


def _interleaved(planes: Samples, pattern: Pattern) -> Samples:
    mosaic = np.empty((2 * planes.shape[0], 2 * planes.shape[1]), planes.dtype)
    for plane, site in enumerate(site_slices(pattern)):
        mosaic[site] = planes[..., plane]
    return mosaic


def _as_buffer(
    path: Path, array: np.memmap, layout: Layout | None, stride: int | None
) -> Source | None:
    """A dump that was saved as an array, as picamera2 gives one: each row is a row's bytes."""
    if not layout and array.dtype == np.uint8 and (bits_in_name(path) or 0) > 8:
        layout = layout_in_name(path) if pattern_in_name(path) else None
    if not layout or array.dtype not in (np.uint8, np.uint16) or not array.flags.c_contiguous:
        return None
    from bitisp.io.readers import evidence, headerless

    if array.itemsize == 2 and layout.word == "bytes":
        layout = replace(layout, packing="le")
    if array.ndim != 1:
        shape = _as_stack(array, None).shape[1:]
        if len(shape) != 3 or shape[0] != layout.height:
            return None
        if shape[1] == layout.width and layout.stored in ("bayer", "grey") and shape[2] != 2:
            return None  # a picture of this size
        pitch = shape[1] * shape[2] * array.itemsize
        data = array.reshape(-1).view(np.uint8)
        if pitch < layout.row_bytes or (not stride and evidence.goes_on(data, layout, pitch)):
            return None
        stride = stride or pitch
    check_size(path, layout.width, layout.height)
    return headerless.open_file(path, layout, stride, array.offset)


def _note_words(path: Path, rows: Samples, pattern: Pattern | None, note: Note) -> None:
    """A mosaic of bytes may be a buffer of wider samples, whose layout was not given."""
    if pattern:
        from bitisp.io.readers import advice

        if doubt := advice.on_buffer(rows, pattern):
            note(f"{path} is read as 8 bits, but {doubt}")
