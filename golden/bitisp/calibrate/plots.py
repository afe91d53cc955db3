"""The pictures that show whether a calibration can be believed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bitisp.blocks.block_sums import CELL_BITS, CELLS, FIRST_CELL
from bitisp.calibrate import chart
from bitisp.calibrate.awb import Line, log_ratios
from bitisp.calibrate.capture import Capture
from bitisp.calibrate.ccm import CcmCalibration
from bitisp.calibrate.noise import Noise
from bitisp.plotting import new_figure, png_bytes
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_encode

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ccm_plot(capture: Capture, result: CcmCalibration) -> bytes:
    """A PNG of the sampled boxes on the corrected chart, and a swatch for each patch."""
    figure = new_figure(11 if capture.picture else 5.5, 4.2)
    if capture.picture and result.view is not None:
        _draw_boxes(figure.add_subplot(1, 2, 1), result.view, capture.picture.corners, capture)
        _draw_swatches(figure.add_subplot(1, 2, 2), result)
    else:
        _draw_swatches(figure.add_subplot(), result)
    return png_bytes(figure)


def line_plot(lights: Floats, labels: Sequence[str], line: Line) -> bytes:
    """A PNG of the lights, the line, and the point to which each light is projected."""
    figure = new_figure(6, 5)
    axes = figure.add_subplot(xlabel="log2(G/R)", ylabel="log2(G/B)")
    points, ends = log_ratios(lights), np.array(line.segment)
    moves = np.stack([points, np.log2(line.gains(lights))])
    axes.plot(moves[..., 0], moves[..., 1], color="0.75", linewidth=0.7)
    axes.plot(ends, line.slope * ends + line.intercept, color="C1", label="calibrated segment")
    axes.plot(*points.T, "o", color="C0", markersize=4, label="lights")
    for point, label in zip(points, labels, strict=True):
        if label:
            inward = 1 if point[0] < ends.mean() else -1
            text = axes.annotate(label, point, (7 * inward, 0), textcoords="offset points")
            text.set(size=8, ha="left" if inward > 0 else "right", va="center", parse_math=False)
    axes.set_aspect("equal", "datalim")  # so that a perpendicular looks perpendicular
    axes.set_title(f"slope {line.slope:g}, intercept {line.intercept:g}")
    axes.legend()
    return png_bytes(figure)


def weights_plot(weights: Floats, lights: Floats) -> bytes:
    """A PNG of the learned weights, and of the lights that they were learned under."""
    figure = new_figure(6.5, 5)
    axes = figure.add_subplot(xlabel="log2(G/R)", ylabel="log2(G/B)")
    ends = FIRST_CELL, FIRST_CELL + CELLS / 2**CELL_BITS
    picture = axes.imshow(np.log2(weights.T), origin="lower", extent=(*ends, *ends))
    figure.colorbar(picture, label="log2 of a block's weight")
    axes.plot(*log_ratios(lights).T, "o", color="white", markersize=3, markeredgecolor="black")
    axes.set_title(f"{len(lights)} lights")
    return png_bytes(figure)


def noise_plot(noise: Noise) -> bytes:
    """A PNG of each patch's noise, and the fit."""
    figure = new_figure(6, 4.5)
    axes = figure.add_subplot(xlabel="level, as a share of full scale", ylabel="σ, likewise")
    levels = np.linspace(0, noise.means.max(), 200)
    axes.plot(noise.means, np.sqrt(noise.variances), "o", markersize=3, label="patches")
    axes.plot(levels, np.sqrt(noise.variance(levels)), label="fit")
    axes.set_title(f"shot {noise.shot:g}, read {noise.read:g}")
    axes.legend()
    return png_bytes(figure)


def shading_plot(gains: Floats) -> bytes:
    """A PNG of each site's gains."""
    figure = new_figure(9, 6)
    for index, (name, grid) in enumerate(zip(("R", "Gr", "Gb", "B"), gains, strict=True), 1):
        axes = figure.add_subplot(2, 2, index, title=name, xticks=[], yticks=[])
        figure.colorbar(axes.imshow(grid, vmin=1, vmax=gains.max(), interpolation="bilinear"))
    return png_bytes(figure)


def _shown(linear: Floats) -> Floats:
    return np.clip(srgb_encode(np.clip(linear, 0, 1)), 0, 1)


def _draw_boxes(axes: "Axes", view: Floats, corners: Floats, capture: Capture) -> None:
    boxes = chart.patch_boxes(corners)
    margin = 2 * (boxes[:, 2] - boxes[:, 0]).max()
    x0, y0 = np.maximum(boxes[:, :2].min(axis=0) - margin, 0)
    x1, y1 = np.minimum(boxes[:, 2:].max(axis=0) + margin, view.shape[1::-1])
    axes.imshow(_shown(view[y0:y1, x0:x1]), extent=(x0, x1, y1, y0))
    for index, (left, top, right, bottom) in enumerate(boxes):
        ink = "red" if capture.clipped[index] else _ink(view[top:bottom, left:right])
        outline = [left, right, right, left, left], [top, top, bottom, bottom, top]
        axes.plot(*outline, color=ink, linewidth=1)
        middle = (left + right) / 2, (top + bottom) / 2
        axes.text(*middle, str(index + 1), color=ink, size=8, ha="center", va="center")
    axes.set_title("Sampled boxes" + ", clipped ones in red" * bool(capture.clipped.any()))


def _draw_swatches(axes: "Axes", result: CcmCalibration) -> None:
    """Each swatch is the reference above, and below it the patch before and after."""
    before, after = result.before, result.after
    errors = zip(before.delta_e, after.delta_e, strict=True)
    for index, (was, now) in enumerate(errors):
        y, x = divmod(index, chart.COLUMNS)
        reference = after.reference[index]
        swatch = np.array([[reference, reference], [before.rgb[index], after.rgb[index]]])
        extent = (x + 0.04, x + 0.96, y + 0.96, y + 0.04)
        axes.imshow(_shown(swatch), extent=extent, interpolation="nearest")
        label = f"{was:.1f} → {now:.1f}"
        axes.text(x + 0.5, y + 0.27, label, color=_ink(reference), size=8, ha="center", va="center")
    axes.set(xlim=(0, chart.COLUMNS), ylim=(chart.ROWS, 0), xticks=[], yticks=[], facecolor="0.1")
    axes.set_title(f"Mean ΔE00 {before.delta_e.mean():.2f} → {after.delta_e.mean():.2f}")
    axes.set_xlabel("top: reference    bottom left: before    bottom right: after")


def _ink(background: Floats) -> str:
    return "black" if background[..., 1].mean() > 0.2 else "white"
