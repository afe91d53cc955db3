"""From one depth to another, and from floating point to codes."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.reference.tone import LUMINANCE

Convert = Callable[[NDArray[Any]], NDArray[Any]]

MIDDLE_GREY = 0.18
CLIPPED_SHARE = 0.001
HDR_WHITE = 1023
"""The code of diffuse white from 14 bits up. Each bit beyond 10 is a stop for highlights."""
HDR_BITS = 16
"""The depth that floating-point input gets, unless `bits` says otherwise."""
_LARGEST_TABLE = 1 << 16


def strips(frame: NDArray[Any]) -> Iterator[slice]:
    """Bands of rows, small enough that no temporary is the size of a frame."""
    rows = max(1, (1 << 16) // frame.shape[1])
    return (slice(top, top + rows) for top in range(0, len(frame), rows))


def by_code(formula: Convert, full_scale: int, dtype: type) -> Convert:
    """Applies `formula` to a frame of codes that are known to be in range.

    It goes through a table, unless that would be large, and never makes a frame of 64-bit words.
    """
    has_table = full_scale < _LARGEST_TABLE
    table: Any = formula(np.arange(full_scale + 1)).astype(dtype) if has_table else None

    def convert(frame: NDArray[Any]) -> NDArray[Any]:
        out: NDArray[Any] = np.empty(frame.shape, dtype)
        for strip in strips(frame):
            if table is None:
                out[strip] = formula(frame[strip].astype(np.int64))
            else:
                table.take(frame[strip], out=out[strip], mode="clip")
        return out

    return convert


def rescaler(full_scale: int, new_full_scale: int, dtype: type | None = None) -> Convert:
    """code · new_full_scale / full_scale, rounded half up; by default in the narrowest words."""

    def formula(codes: NDArray[Any]) -> NDArray[Any]:
        return (2 * codes * new_full_scale + full_scale) // (2 * full_scale)

    return by_code(formula, full_scale, dtype or np.min_scalar_type(new_full_scale).type)


def metered_gain(frame: NDArray[Any], full_scale: int) -> float:
    """The code for 1.0: the median is middle grey, or up to 2 stops darker to save highlights."""
    luminance, peak = np.empty((2, *frame.shape[:2]), np.float32)
    with np.errstate(all="ignore"):
        for strip in strips(frame):
            pixels = np.atleast_3d(frame[strip])
            luminance[strip] = pixels @ LUMINANCE if frame.ndim == 3 else frame[strip]
            peak[strip] = reduce(np.maximum, np.moveaxis(pixels, -1, 0))
    lit = (luminance > 0) & (luminance < np.inf)
    if not lit.any():
        return HDR_WHITE
    gain = MIDDLE_GREY * HDR_WHITE / float(np.median(luminance[lit], overwrite_input=True))
    highlight = float(np.quantile(peak[lit], 1 - CLIPPED_SHARE, overwrite_input=True))
    return min(gain, max(gain / 4, full_scale / highlight))


def expose(frame: NDArray[Any], gain: float, top: int, dtype: Any) -> tuple[NDArray[Any], str]:
    """`frame · gain` within 0 to `top`, and an account of the samples that did not fit."""
    out = np.empty(frame.shape, dtype)
    half = 0.5 if out.dtype.kind == "u" else 0.0
    counts = np.zeros(4, np.int64)
    with np.errstate(all="ignore"):
        for strip in strips(frame):
            values = frame[strip].astype(np.float64) * gain
            finite = np.isfinite(values)
            faults = np.isnan(values), np.isinf(values), finite & (values < 0)
            counts += [np.count_nonzero(f) for f in (*faults, finite & (values > top + half))]
            out[strip] = np.fmin(np.fmax(values, 0), top) + half  # fmax takes NaN to 0
    fates = "NaN (made 0)", "infinite (clipped)", "negative (made 0)", "too bright (clipped)"
    return out, ", ".join(f"{n} {fate}" for n, fate in zip(counts, fates, strict=True) if n)
