"""Planes of Y'CbCr, as video files hold them, to and from the frames of a chain."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bitisp.io.codes import by_code, rescaler, strips
from bitisp.io.source import Samples
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode
from bitisp.reference.ycbcr import ycbcr_transform
from bitisp.video import Frame, Video, word_type

Planes = Sequence[Samples]
"""Y, Cb and Cr. The last two may have fewer rows and columns."""
SAMPLINGS = {"bayer": "mono", "rgb": "444", "ycbcr": "444", "ycbcr422": "422"}
"""What Y4M calls the planes of each kind of stream."""


@dataclass(frozen=True)
class Coding:
    standard: str
    range: str

    def __str__(self) -> str:
        return f"BT.{self.standard.removeprefix('bt')} with {self.range} range"


def usual_standard(width: int, height: int) -> str:
    """What players take a video to have if it does not say: BT.709 from 720p up."""
    return "bt709" if width >= 1280 or height > 576 else "bt601"


def _repeated(plane: Samples, height: int, width: int) -> Samples:
    """Each sample for all the pixels that share it."""
    if plane.shape == (height, width):
        return plane
    rows, columns = plane.shape
    across = next(step for step in (1, 2, 4) if step * columns >= width)
    wide = np.empty((rows, columns, across), plane.dtype)
    for place in range(across):  # several times as fast as `repeat`
        wide[..., place] = plane
    return wide.reshape(rows, -1)[:, :width].repeat(1 + (rows < height), axis=0)[:height]


def _full_size(planes: Planes) -> list[Samples]:
    return [_repeated(plane, *planes[0].shape) for plane in planes]


def to_444(planes: Planes) -> Samples:
    return np.moveaxis(np.stack(_full_size(planes)), 0, -1)


def to_422(planes: Planes) -> Samples:
    """Luma, and then Cb and Cr by turns."""
    luma, cb, cr = _full_size(planes)
    chroma = cb.copy()
    chroma[:, 1::2] = cr[:, 1::2]
    return np.dstack([luma, chroma])


def planes_of(frame: Frame, bits: int) -> list[Samples]:
    """Of any frame. In 4:2:2 of odd width the last pixel has no Cr, and gets that of grey."""
    planes = list(np.moveaxis(np.atleast_3d(frame), -1, 0))
    if len(planes) != 2:
        return planes
    luma, chroma = planes
    if luma.shape[1] % 2:
        chroma = np.pad(chroma, ((0, 0), (0, 1)), constant_values=1 << bits - 1)
    return [luma, chroma[:, ::2], chroma[:, 1::2]]


def at_depth(planes: Planes, bits: int, new_bits: int, code_range: str | None) -> Planes:
    """By a shift, which keeps grey and limited range's ends. Only full-range luma is stretched."""
    if bits == new_bits:
        return planes
    top, new_top, dtype = (1 << bits) - 1, (1 << new_bits) - 1, word_type(new_bits)
    shift = by_code(lambda c: np.minimum(c * 2.0 ** (new_bits - bits) + 0.5, new_top), top, dtype)
    luma = rescaler(top, new_top, dtype) if code_range == "full" else shift
    return [luma(planes[0]), *map(shift, planes[1:])]


def to_rgb(planes: Planes, bits: int, coding: Coding, new_bits: int) -> Frame:
    """Rounded once, at the new depth."""
    matrix, offsets = ycbcr_transform(coding.standard, coding.range, bits)
    inverse = np.linalg.inv(matrix) * ((1 << new_bits) - 1) / ((1 << bits) - 1)
    rgb = _mixed(_full_size(planes), inverse, -inverse @ offsets, new_bits, word_type(new_bits))
    return np.moveaxis(rgb, 0, -1)


def rgb_maker(
    bits: int, coding: Coding, video: Video, *, is_srgb: bool
) -> Callable[[Planes], Frame]:
    """With `is_srgb` it also linearises, from 16 bits."""
    if not is_srgb:
        return lambda planes: to_rgb(planes, bits, coding, video.bits)
    linear = by_code(lambda c: srgb_decode(c / 65535) * video.full_scale + 0.5, 65535, video.dtype)
    return lambda planes: linear(to_rgb(planes, bits, coding, 16))


def ycbcr_maker(bits: int, code_range: str, video: Video) -> Callable[[Planes], Frame]:
    """Luma alone gets the chroma of grey."""
    join = to_422 if video.kind == "ycbcr422" else to_444

    def make(planes: Planes) -> Frame:
        if len(planes) == 1:
            planes = [planes[0], *[np.full_like(planes[0], 1 << bits - 1)] * 2]
        return join(at_depth(planes, bits, video.bits, code_range)).astype(video.dtype, "C")

    return make


def from_rgb(frame: Frame, bits: int, coding: Coding, new_bits: int) -> Planes:
    """4:4:4, in the narrowest words."""
    matrix, offsets = ycbcr_transform(coding.standard, coding.range, new_bits)
    matrix = matrix * ((1 << new_bits) - 1) / ((1 << bits) - 1)
    dtype = np.uint8 if new_bits == 8 else np.uint16
    return list(_mixed(planes_of(frame, bits), matrix, offsets, new_bits, dtype))


def _mixed(planes: Planes, matrix: Floats, offsets: Floats, bits: int, dtype: type) -> Samples:
    """Plain products and sums, as a matrix product's last bit differs between processors."""
    real = np.float32 if bits <= 16 else np.float64
    rows, top = matrix.round(12).astype(real), real((1 << bits) - 1)
    out: Samples = np.empty((3, *planes[0].shape), dtype)
    for strip in strips(planes[0]):
        values = [plane[strip].astype(real) for plane in planes]
        for plane, row, offset in zip(out, rows, offsets.round(9), strict=True):
            total = _weighted(values, row)
            total += real(offset + 0.5)
            plane[strip] = total.clip(real(0), top, out=total)
    return out


def _weighted(values: Planes, weights: Iterable[np.floating]) -> Samples:
    total, *others = (v * weight for v, weight in zip(values, weights, strict=True) if weight)
    for other in others:
        total += other
    return total
