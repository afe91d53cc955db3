"""The picture of a fitted curve."""

import numpy as np

from bitisp.calibrate.tone.fit import ToneFit
from bitisp.plotting import new_figure, png_bytes


def plot_curve(fit: ToneFit, title: str) -> bytes:
    """The curve, before and after gamma, over the histogram that it was fitted to."""
    figure = new_figure()
    axes = figure.subplots()
    x, full_scale = fit.nodes, (1 << fit.scene.bits) - 1
    y = fit.curve(x)

    edges = 2 ** np.arange(-1, fit.scene.bits + 0.1, 0.25)
    shares = np.diff(fit.scene.share_up_to(edges / full_scale))
    if shares.any():
        axes.stairs(shares / shares.max(), edges, fill=True, color="0.88", label="the picture")
    axes.plot(x * full_scale, y, label="tone")
    linear = np.linspace(0, 1, len(fit.encoding))
    if not np.array_equal(fit.encoding, linear):
        axes.plot(x * full_scale, np.interp(y, linear, fit.encoding), label="tone, then gamma")

    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=edges[[0, -1]], xlabel="input code", ylabel="output, as a share of full scale")
    axes.set_title(title, parse_math=False)
    axes.legend(loc="upper left")
    return png_bytes(figure)
