"""Trying suspects against everything that a design gave."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from bitisp import BitispError
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import Comparison, Frames
from bitisp_sim.checking.user_model import Process
from bitisp_sim.diagnosis.suspects import Suspect

LEAST_EVIDENCE = 4
"""Different wrong pixels that a cause must account for. One or two can agree by chance."""
_GLANCE = 1 << 14  # pixels


@dataclass
class Trial:
    """A suspect that has predicted every frame so far."""

    suspect: Suspect
    allowance: Allowance
    model: Process | None = None
    evidence: set[tuple[int, ...]] = field(default_factory=set)

    def restart(self) -> bool:
        with suppress(BitispError):  # no such config: the matrix does not fit that format, say
            self.model = self.suspect.model and self.suspect.model()
            return True
        return False

    def survives(self, frames: Frames) -> bool:
        try:
            predicted = self.model(frames.input) if self.model else frames.expected
        except BitispError:
            return False
        predicted = self.suspect.after(predicted) if self.suspect.after else predicted
        if (ends := self.suspect.loose_ends) and predicted.shape == frames.actual.shape:
            clipped = np.isin(predicted, ends) & np.isin(frames.actual, ends)
            predicted = np.where(clipped, frames.actual, predicted)
        (height, width), (right, down) = frames.actual.shape[:2], map(abs, self.allowance.late)
        if height <= 2 * down or width <= 2 * right:
            return False
        if not self.allowance.admits(predicted, frames.actual):
            return False
        # Only pixels that the true model gets wrong count for a suspect. Otherwise any picture
        # with equal lines and a bad border would pass for a line shift.
        if len(self.evidence) < LEAST_EVIDENCE:
            inside = np.s_[down : height - down, right : width - right]
            due, got = np.atleast_3d(frames.expected[inside], frames.actual[inside])
            wrong = (due != got).any(axis=2)
            pairs = np.hstack([due[wrong], got[wrong]])
            self.evidence.update(map(tuple, pairs[:: 1 + len(pairs) // 1000].tolist()))
        return True


def _survives_a_glance(trial: Trial, first: Frames) -> bool:
    """On a large frame, most changed keys are ruled out by its top lines alone."""
    rows = max(32, _GLANCE // first.input.shape[1])
    in_place = first.input.shape[:2] == first.actual.shape[:2] and not trial.allowance
    in_place &= not trial.suspect.loose_ends
    if not (trial.suspect.changes and in_place and len(first.input) > 4 * rows):
        return True
    with suppress(BitispError):
        if trial.restart() and trial.model:
            return np.array_equal(trial.model(first.input[:rows])[:16], first.actual[:16])
    return False


def fitting(suspects: Iterable[Suspect], runs: Sequence[Comparison]) -> list[Trial]:
    """The suspects with the fewest faults under which the model gives what the design gave."""
    own = runs[0].allowance
    trials = [Trial(s, own if s.allowance is None else s.allowance) for s in suspects]
    for run in runs:
        for count, frames in enumerate(run.history() if trials else ()):
            if not count:
                trials = [t for t in trials if _survives_a_glance(t, frames) and t.restart()]
            if not (trials := [trial for trial in trials if trial.survives(frames)]):
                break
    trials = [replace(trial, model=None) for trial in trials if trial.evidence]
    fewest = min((trial.suspect.faults for trial in trials), default=0)
    return [trial for trial in trials if trial.suspect.faults == fewest]
