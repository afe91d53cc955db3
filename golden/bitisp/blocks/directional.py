"""Green less the site's own colour, estimated along an edge and not across it."""

from typing import Any

import numpy as np

from bitisp.fixed import Fixed, Format, Word, distance, sum_of
from bitisp.neighbourhood import Window
from bitisp.stage import Stage

REACH = 3
RATIO = Format.signed(3, 2)  # log2 of the activity across over the activity down
QUIET = 2  # added to each activity, so that the faintest noise chooses no direction


class Directions:
    def __init__(self, stage: Stage[Any], weight: Format) -> None:
        ratios = np.arange(RATIO.min_raw, RATIO.max_raw + 1) * RATIO.step
        doc = "The share of the estimate across, by the log2 of a ratio from -8"
        self.shares = stage.table(f"{stage.name}_share", weight, 1 / (1 + 4**ratios), doc)
        self.fmt = Format.signed(stage.input.bits + 1, 2)

    def difference(self, w: Window) -> Fixed:
        """It means nothing at a green site."""
        (across, activity_across), (down, activity_down) = _along(w, 0, 1), _along(w, 1, 0)
        ratio = (activity_across - activity_down).requantise(RATIO)
        return self.shares[ratio - Word(RATIO.min_raw, RATIO)].mix(down, across, self.fmt)


def _along(w: Window, dy: int, dx: int) -> tuple[Fixed, Fixed]:
    """The estimate in one direction, and log2 of how much the estimates around it disagree."""
    m = w.grown(2 - dy, 2 - dx)
    # Four times the other colour of this line less the site's own.
    near, far = (m[-n * dy, -n * dx] + m[n * dy, n * dx] for n in (1, 2))
    d = w.around((near - m[0, 0]).scaled(1) - far)
    estimate = (d[0, 0].scaled(1) - (d[-dy, -dx] + d[dy, dx])).scaled(-4)

    beside = d.grown(2 * dx, 2 * dy)
    change = w.around(distance(beside[-dy, -dx], beside[dy, dx]))
    activity = sum_of(*(change[n * dx, n * dy] for n in range(-2, 3))) + QUIET
    return estimate, activity.rough_log2(RATIO.frac_bits)
