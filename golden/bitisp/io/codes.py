"""From one depth to another, and from floating point to codes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.reference.tone import LUMINANCE

MIDDLE_GREY = 0.18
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


def metered_gain(frame: NDArray[Any]) -> float:
    """The factor that takes the median luminance of the lit pixels to middle grey."""
    luminance = np.empty(frame.shape[:2], np.float32)
    with np.errstate(all="ignore"):
        for strip in strips(frame):
            luminance[strip] = frame[strip] @ LUMINANCE if frame.ndim == 3 else frame[strip]
    lit = luminance[(luminance > 0) & (luminance < np.inf)]
    return MIDDLE_GREY / float(np.median(lit, overwrite_input=True)) if lit.size else 1.0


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
