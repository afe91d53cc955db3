"""From one depth to another, and from floating point to codes."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.reference.tone import LUMINANCE

MIDDLE_GREY = 0.18
CLIPPED_SHARE = 0.001
HDR_WHITE = 1023
"""The code of diffuse white at 14 and 16 bits, which leaves 4 or 6 stops for highlights."""


def strips(frame: NDArray[Any]) -> Iterator[slice]:
    """Bands of rows, small enough that no temporary is the size of a frame."""
    rows = max(1, (1 << 16) // frame.shape[1])
    return (slice(top, top + rows) for top in range(0, len(frame), rows))


def depth_table(full_scale: int, new_full_scale: int) -> NDArray[Any]:
    """code · new_full_scale / full_scale, rounded half up, for every code."""
    codes = np.arange(full_scale + 1, dtype=np.int64)
    table = (2 * codes * new_full_scale + full_scale) // (2 * full_scale)
    return table.astype(np.uint8 if new_full_scale < 256 else np.uint16)


def look_up(table: NDArray[Any], frame: NDArray[Any]) -> NDArray[Any]:
    """`table[frame]`, for codes known to be in range, without a frame of 64-bit indices."""
    out = np.empty(frame.shape, table.dtype)
    for strip in strips(frame):
        table.take(frame[strip], out=out[strip], mode="clip")
    return out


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
