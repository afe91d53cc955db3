"""Controls that follow their targets with a time constant."""

import math
from typing import Any

from bitisp.fixed import Fixed, Format
from bitisp.stage import Stage

KEEP = Format.unsigned(0, 16)
JUMPS = 2
"""This many first targets are taken at once, so that two loops in a row settle as soon."""


class Smoother:
    """Declares the stage's register. The state is in the stage's `measured`."""

    def __init__(self, stage: Stage[Any], fmt: Format) -> None:
        self.fmt = fmt
        self.gap_fmt = Format.signed(fmt.int_bits + 1, fmt.frac_bits)
        share = math.exp(-1 / stage.params.smoothing) if stage.params.smoothing else 0
        self.keep = stage.setting("keep", KEEP, share, "exp(-1 / smoothing)", "smoothing")

    def follow(self, stage: Stage[Any], targets: Fixed) -> Fixed:
        """The controls, one frame on. The distance is cut towards zero, so they do arrive."""
        state, fx = stage.measured, type(targets)
        controls = targets.requantise(self.fmt)
        seen = state.get("smoothed_frames", 0)
        if seen == JUMPS and not stage.sees_a_still:
            left = (fx(state["smoothed"], self.fmt) - controls) * self.keep
            controls += left.requantise(self.gap_fmt, "toward_zero")
            controls = controls.requantise(self.fmt)
        state["smoothed"] = controls.raw
        state["smoothed_frames"] = min(seen + 1, JUMPS)
        return controls
