"""Applying a global tone curve. Input and output are linear, in 0..1."""

from collections.abc import Callable

import numpy as np

from bitisp.reference.arrays import Floats

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])


def default_curve(x: Floats, slope: float) -> Floats:
    """The hyperbola through (0, 0) and (1, 1) with this slope at black. Slope 1 is the identity."""
    slope = max(slope, 1)
    return x * slope / (1 + (slope - 1) * x)


def apply_curve(rgb: Floats, curve: Callable[[Floats], Floats], mode: str = "luminance") -> Floats:
    """Scale RGB by curve(L) / L, or in "channel" mode map each channel. Black stays black."""
    if mode == "channel":
        return np.clip(np.where(rgb > 0, curve(rgb), 0), 0, 1)
    luminance = rgb @ LUMINANCE
    gain = np.divide(curve(luminance), luminance, out=np.zeros_like(luminance), where=luminance > 0)
    return np.clip(rgb * gain[..., None], 0, 1)
