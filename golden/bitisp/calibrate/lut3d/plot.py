"""The chart as the source camera saw it, as the table corrects it, and as the target saw it."""

from bitisp.calibrate import chart
from bitisp.calibrate.lut3d.match import Match
from bitisp.plotting import new_figure, png_bytes
from bitisp.reference.gamma import srgb_encode


def match_plot(match: Match, *, linear: bool = False) -> bytes:
    """A PNG of three charts. A dot on a patch has the target's colour, so a match hides it."""
    shown = srgb_encode if linear else lambda colours: colours
    figure = new_figure(10, 2.8)
    panels = {"Source": match.source, "Corrected": match.corrected, "Target": match.target}
    rows, columns = zip(*(divmod(n, chart.COLUMNS) for n in range(chart.PATCHES)), strict=True)
    for index, (title, colours) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), index, xticks=[], yticks=[], title=title)
        patches = shown(colours).clip(0, 1).reshape(chart.ROWS, chart.COLUMNS, 3)
        axes.pcolormesh(patches, edgecolors="0.1", linewidth=2)
        if colours is not match.target:
            centres = [x + 0.5 for x in columns], [y + 0.5 for y in rows]
            axes.scatter(*centres, s=220, c=shown(match.target).clip(0, 1), linewidths=0)
            axes.set_xlabel("dots: the target")
        axes.set(aspect="equal", ylim=(chart.ROWS, 0))
    return png_bytes(figure)
