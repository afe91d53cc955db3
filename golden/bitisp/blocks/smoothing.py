"""Controls that follow their targets with a time constant."""

import math
from typing import Any

from bitisp.fixed import Fixed, Format, is_less, minimum, select
from bitisp.measuring_stage import MeasuringStage
from bitisp.stage import Stage
from bitisp.state import State

KEEP = Format.unsigned(0, 16)
JUMPS = 2
"""This many first targets are taken at once, so that two loops in a row settle as soon."""


class Smoother:
    """Declares the stage's register, and counts frames in its state."""

    def __init__(self, stage: Stage[Any], fmt: Format) -> None:
        self.fmt = fmt
        self.gap_fmt = Format.signed(fmt.int_bits + 1, fmt.frac_bits)
        share = math.exp(-1 / stage.params.smoothing) if stage.params.smoothing else 0
        self.keep = stage.setting("keep", KEEP, share, "exp(-1 / smoothing)", "smoothing")
        self._state = stage.state if isinstance(stage, MeasuringStage) else State(stage)
        self._state.declare("smoothed_frames", Format.unsigned(JUMPS.bit_length()))

    def update(self, when: Fixed | None = None, /, **targets: Fixed) -> None:
        """Like `State.update`, but each variable goes only part of the way.

        The distance that is left is cut towards zero, so they do arrive.
        """
        state, seen = self._state, self._state["smoothed_frames"]
        keep = select(is_less(seen, JUMPS) + state.sees_a_still, 0, self.keep)
        for name, target in targets.items():
            target = target.requantise(self.fmt)
            left = ((state[name] - target) * keep).requantise(self.gap_fmt, "toward_zero")
            state.update(when, **{name: (target + left).requantise(self.fmt)})
        state.update(when, smoothed_frames=minimum(seen + 1, JUMPS))

    def follow(self, stage: Stage[Any], targets: Fixed) -> Fixed:
        """The controls, one frame on, for a stage that keeps no `State` of its own."""
        self._state.fx = type(targets)
        self._state.declare("smoothed", self.fmt)
        self.update(smoothed=targets)
        return self._state["smoothed"]
