"""Controls that follow their targets with a time constant."""

import math
from collections.abc import Mapping
from typing import Any

from bitisp.fixed import Fixed, Format, is_less, minimum, select
from bitisp.measuring_stage import MeasuringStage
from bitisp.stage import Stage
from bitisp.state import State

KEEP = Format.unsigned(0, 16)
JUMPS = 2
"""This many first targets are taken at once, so that two loops in a row settle as soon."""
SEEN = Format.unsigned(JUMPS.bit_length())


class Smoother:
    """Declares the stage's register, and counts frames in its state."""

    def __init__(self, stage: Stage[Any], fmt: Format) -> None:
        self.fmt = fmt
        self.gap_fmt = Format.signed(fmt.int_bits + 1, fmt.frac_bits)
        share = math.exp(-1 / stage.params.smoothing) if stage.params.smoothing else 0
        self.keep = stage.setting("keep", KEEP, share, "exp(-1 / smoothing)", "smoothing")
        if isinstance(stage, MeasuringStage):
            stage.state.declare("smoothed_frames", SEEN)

    def next_values(self, state: State, targets: Mapping[str, Fixed]) -> dict[str, Fixed]:
        """One frame on. The distance that is left is cut towards zero, so they do arrive."""
        seen = state["smoothed_frames"]
        keep = select(is_less(seen, JUMPS) + state.sees_a_still, 0, self.keep)

        def eased(now: Fixed, target: Fixed) -> Fixed:
            left = ((now - target) * keep).requantise(self.gap_fmt, "toward_zero")
            return (target + left).requantise(self.fmt)

        values = {n: eased(state[n], target.requantise(self.fmt)) for n, target in targets.items()}
        return values | {"smoothed_frames": minimum(seen + 1, JUMPS)}

    def follow(self, stage: Stage[Any], targets: Fixed) -> Fixed:
        """The controls, one frame on, for a stage that has no `State` of its own."""
        state = State(stage, {}, type(targets))
        state.declare("smoothed_frames", SEEN)
        state.declare("smoothed", self.fmt)
        state.follow(self, smoothed=targets)
        return state["smoothed"]
