"""The chromaticity diagram of `bitisp cct`."""

from collections.abc import Mapping

import numpy as np

from bitisp.analysis.cct import Estimate
from bitisp.analysis.light import COOLEST, WARMEST, from_d65, white_of
from bitisp.analysis.loci import reference_loci
from bitisp.analysis.pixels import Colours, xyz_to_xy
from bitisp.plotting import new_figure, png_bytes
from bitisp.reference.gamma import srgb_encode
from bitisp.reference.saturation import RGB_TO_XYZ

_MOST_DOTS = 20000
_TICKS = (2500, 4000, 6500, 25000)


def chromaticity_plot(
    xyz: Colours, estimates: Mapping[str, Estimate], gamuts: tuple[int, int], title: str
) -> bytes:
    """A PNG of the pixels, the daylight locus, the estimates, and what each method goes by."""
    figure = new_figure(7.0, 6.0)
    axes = figure.add_subplot(aspect="equal", xlabel="x", ylabel="y")
    axes.set_title(title, parse_math=False)

    dots = np.random.default_rng(0).choice(xyz, min(len(xyz), _MOST_DOTS), replace=False)
    rgb = np.maximum(dots @ np.linalg.inv(RGB_TO_XYZ).T, 0)
    shown = srgb_encode(0.7 * rgb / rgb.max(axis=1, keepdims=True))
    x, y = xyz_to_xy(dots).T
    axes.scatter(x, y, s=3, c=shown, linewidths=0)

    corners = RGB_TO_XYZ.T[[0, 1, 2, 0]]
    axes.plot(*xyz_to_xy(corners).T, color="grey", linewidth=0.8, label="sRGB")
    if "gamut" in estimates:
        for kelvin, style in zip(gamuts, ("--", ":"), strict=True):
            outline = xyz_to_xy(corners @ from_d65(kelvin).T).T
            axes.plot(*outline, style, color="grey", linewidth=0.8, label=f"sRGB at {kelvin} K")
    if {"loci", "hue-loci"} & estimates.keys():
        lines = axes.plot(*xyz_to_xy(reference_loci()).T, color="steelblue", linewidth=0.6)
        lines[0].set_label("reference loci")

    whites = np.array([white_of(kelvin) for kelvin in np.geomspace(WARMEST, COOLEST, 24)])
    axes.plot(*xyz_to_xy(whites).T, color="black", linewidth=1, label="daylight")
    for kelvin in _TICKS:
        x, y = xyz_to_xy(white_of(kelvin))
        axes.plot(x, y, "k.")
        axes.annotate(f"{kelvin} K", (x, y), (5, -10), textcoords="offset points", fontsize=8)
    for (name, estimate), marker in zip(estimates.items(), "osD^", strict=False):
        x, y = xyz_to_xy(white_of(max(estimate.kelvin, WARMEST)))
        axes.plot(x, y, marker, markeredgecolor="black", label=f"{name}: {estimate.kelvin:.0f} K")
    axes.legend(loc="upper right", fontsize=8)
    return png_bytes(figure)
