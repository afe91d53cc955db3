"""What the trials share: the design, a few telling frames, and ways to run them."""

import zlib
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from bitisp.video import Frame
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.user_model import ExpectedFrames
from bitisp_sim.run import Ending, Run
from bitisp_sim.runner import Runner
from bitisp_sim.stimulus.frames import Stimulus

FRAMES = 3
_LOOKED_AT = 1 << 22  # pixels, among which the frames are chosen


class Failed(Exception):
    """How the design failed a trial."""


class Skipped(Exception):
    """Why a trial cannot be made."""


def _randomness(frame: Frame) -> int:
    """A flat or regular frame hides a pixel that is out of place."""
    return len(zlib.compress(frame.tobytes(), 1))


def what_failed(seen: Comparison) -> str:
    result = seen.result
    first = result.first_mismatch and replace(result.first_mismatch, input=None)
    return result.fault or f"{result.mismatches:,} of {result.pixels_due:,} wrong, from {first}"


class Subject:
    """The design, as it has passed a plain run."""

    def __init__(self, passed: Comparison, runner: Runner) -> None:
        self.plain, self.runner, self.size = passed.run, runner, passed.size
        self.binding, stimulus = passed.run.dut.binding, passed.run.stimulus
        self.has_own_frames = isinstance(runner.options.model, ExpectedFrames)
        self.ending = passed.ending
        self.endings: list[Ending] = []
        self.warm_up = self.plain.watched.unchecked_frames
        some = stimulus.first(max(FRAMES, _LOOKED_AT // (stimulus.width * stimulus.height)))
        distinct = {frame.tobytes(): frame for frame in some.frames()}.values()
        self.frames = sorted(distinct, key=_randomness, reverse=True)[: 2 * FRAMES]

    def require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise Skipped(otherwise)

    def require_own_timing(self) -> None:
        self.require(not self.plain.dut.is_enclosed, "the core's interfaces set the timing here")

    def require_model(self) -> None:
        self.require(not self.has_own_frames, "--expected has no output for other frames")

    def run(self, count: int = FRAMES, size: tuple[int, int] | None = None) -> Run:
        """Of this many frames after those that the port map leaves unchecked."""
        if self.has_own_frames:
            return self.plain
        stimulus, frames, count = self.plain.stimulus, self.frames, count + self.warm_up
        width, height = size or (stimulus.width, stimulus.height)
        if size:  # so that no line or column repeats at a distance that a counter could wrap at
            rng = np.random.default_rng(self.plain.traffic.seed)
            pixels = np.concatenate([frame.reshape(-1, *frame.shape[2:]) for frame in frames])
            frames = [rng.choice(pixels, (height, width)) for _ in frames]
        made = Stimulus(stimulus.name, width, height, count, lambda: islice(cycle(frames), count))
        dut = self.plain.dut.at_size(width, height) if size else self.plain.dut
        return replace(self.plain, dut=dut, stimulus=made)

    def compare(self, run: Run) -> Comparison:
        seen = self.runner.compare(run)
        self.endings.append(seen.ending)
        return seen

    def check(self, run: Run, what: str) -> str:
        """Returns `what` was tried, or raises Failed."""
        if not (seen := self.compare(run)).result.passed:
            raise Failed(f"{what}: {what_failed(seen)}")
        return what
