"""Controls that follow their targets with a time constant."""

import math
from collections.abc import Sequence
from typing import Any

from bitisp.fixed import Fixed, Format
from bitisp.stage import Stage

KEEP = Format.unsigned(0, 16)
JUMPS = 2
"""This many first targets are taken at once, so that two loops in a row settle as soon."""


class Smoother:
    """Declares the stage's register. The state is in the stage's `measured`."""

    def __init__(self, stage: Stage[Any], names: Sequence[str], fmt: Format) -> None:
        self._stage, self.fmt = stage, fmt
        self.gap_fmt = Format.signed(fmt.int_bits + 1, fmt.frac_bits)
        self._names = [f"smoothed_{name}" for name in names]
        share = math.exp(-1 / stage.params.smoothing)
        self.keep = stage.setting("keep", KEEP, share, "exp(-1 / smoothing)", "smoothing")

    def follow(self, targets: Fixed) -> Fixed:
        """The controls, one frame on. The distance is cut towards zero, so they do arrive."""
        state, fx = self._stage.measured, type(targets)
        controls = targets.requantise(self.fmt)
        seen = state.get("smoothed_frames", 0)
        if seen == JUMPS and not self._stage.sees_a_still:
            left = (fx([state[name] for name in self._names], self.fmt) - controls) * self.keep
            controls += left.requantise(self.gap_fmt, "toward_zero")
            controls = controls.requantise(self.fmt)
        state.update(zip(self._names, controls.raw.tolist(), strict=True))
        state["smoothed_frames"] = min(seen + 1, JUMPS)
        return controls
