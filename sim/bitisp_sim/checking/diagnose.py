"""Explaining a failure. A cause is named only if it accounts for everything that the design gave,
and no other cause does."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from bitisp import BitispError, Pipeline
from bitisp.video import Frame
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.suspects import Model, Suspect, suspects
from bitisp_sim.design.dut import Dut
from bitisp_sim.result import Diagnosis
from bitisp_sim.simulation import Traffic
from bitisp_sim.stimulus.frames import Stimulus

LEAST_EVIDENCE = 4
"""Different wrong pixels that a cause must account for. One or two can agree by chance."""


@dataclass
class _Trial:
    """A suspect that has predicted every frame so far."""

    suspect: Suspect
    model: Model | None
    evidence: set[bytes] = field(default_factory=set)

    def survives(self, frame: Frame, expected: Frame, actual: Frame) -> bool:
        predicted = self.model(frame) if self.model else expected
        (down, right), (height, width) = self.suspect.shift, frame.shape[:2]

        if height <= 2 * abs(down) or width <= 2 * abs(right):
            return False
        # What a shift lets in at one edge of a line or a frame is anyone's guess.
        given = actual[_overlap(down), _overlap(right)]
        if not np.array_equal(predicted[_overlap(-down), _overlap(-right)], given):
            return False
        # Only pixels that the true model gets wrong count for a suspect. Otherwise any picture
        # with equal lines and a bad border would pass for a line shift.
        if len(self.evidence) < LEAST_EVIDENCE:
            inside = np.s_[abs(down) : height - abs(down), abs(right) : width - abs(right)]
            due, got = np.atleast_3d(expected[inside], actual[inside])
            wrong = (due != got).any(axis=2)
            pairs = np.hstack([due[wrong], got[wrong]])
            sample = pairs[:: 1 + len(pairs) // 1000]
            self.evidence.update(pair.tobytes() for pair in sample)
        return True


def _overlap(shift: int) -> slice:
    return slice(shift, None) if shift >= 0 else slice(shift)


def _fitting(dut: Dut, stimulus: Stimulus, seen: Comparison) -> list[_Trial]:
    """The suspects with the fewest faults under which the model gives what the design gave."""
    trials = []
    for suspect in suspects(dut.config, dut.binding):
        with suppress(BitispError):  # no such config: the matrix does not fit that format, say
            trials.append(_Trial(suspect, suspect.model and suspect.model()))
    model = Pipeline(dut.config)
    for index, frame in enumerate(islice(stimulus.frames(), seen.kept)):
        expected = model.process(frame)
        actual = seen.wrong.get(index, expected)
        if not (trials := [t for t in trials if t.survives(frame, expected, actual)]):
            break
    trials = [trial for trial in trials if trial.evidence]
    fewest = min((trial.suspect.faults for trial in trials), default=0)
    return [trial for trial in trials if trial.suspect.faults == fewest]


def _explain_colours(dut: Dut, stimulus: Stimulus, seen: Comparison) -> Diagnosis | None:
    if not seen.wrong or seen.result.pixels < stimulus.pixels:
        return None
    if not (trials := _fitting(dut, stimulus, seen)):
        return None
    # Two fixes for one cause, such as floor and toward_zero under saturation, are as good.
    rivals: dict[str, Diagnosis] = {}
    for found in (trial.suspect.diagnosis for trial in trials):
        rivals.setdefault(found.cause if found.fix else found.explanation, found)
    best = trials[0]
    if len(rivals) > 1 or len(best.evidence) < LEAST_EVIDENCE:
        texts = "; or ".join(found.explanation for found in islice(rivals.values(), 3))
        return Diagnosis(
            "uncertain", f"this stimulus shows too little to be sure. It fits: {texts}"
        )

    scope = "every pixel" if seen.kept == stimulus.count else f"the first {seen.kept} frames"
    if any(best.suspect.shift):
        scope += " but the edge"
    if seen.flags_wrong or seen.result.fault:
        scope += ", but not the " + ("wrong flags" if seen.flags_wrong else "fault of the stream")
    found = best.suspect.diagnosis
    return replace(found, explanation=f"{found.explanation} (this explains {scope})")


def _silence(dut: Dut) -> Diagnosis:
    reset, level = dut.binding.reset, "low" if dut.binding.reset_low else "high"
    check = f"that {reset.name} is active {level} (reset_active), and " if reset else ""
    return Diagnosis("no_output", f"no pixel came out: check {check}that nothing is tied off")


def diagnose(
    dut: Dut,
    stimulus: Stimulus,
    traffic: Traffic,
    seen: Comparison,
    rerun: Callable[[Traffic], Comparison],
) -> Diagnosis:
    """Why the run `seen`, under `traffic`, failed."""
    if found := _explain_colours(dut, stimulus, seen):
        return found
    no_stalls = replace(traffic, source_stalls=0, sink_stalls=0)
    if no_stalls != traffic:
        calm = rerun(no_stalls)
        if calm.result.passed:
            if rerun(replace(traffic, sink_stalls=0)).result.passed:
                text = "it fails only under back-pressure, and passes when ready stays high"
                return Diagnosis("back_pressure", text)
            return Diagnosis("input_gaps", "it passes only when input pixels come with no gaps")
        # Data that lags valid by a clock is a clean shift only if a pixel comes on every clock.
        if found := _explain_colours(dut, stimulus, calm):
            text = f"with --stalls 0, {found.explanation}; stalls change the output further"
            return replace(found, explanation=text)
    if seen.hung and not seen.result.pixels:
        return _silence(dut)
    if seen.flags_wrong and not (seen.result.fault or seen.colours_wrong):
        text = "every colour is right, but start of frame or end of line is on the wrong pixel"
        return Diagnosis("flags", f"{text}, or missing")
    text = "none of the usual causes explains all of the output"
    if (
        dut.design.files
        and dut.binding.is_bitisp_core
        and not dut.binding.bus
        and seen.result.fault
    ):
        text += "; a core with no bus takes only the frame size it was exported for (see --size)"
    if not dut.binding.is_bitisp_core and len(stages := dut.config.stages) > 1:
        text += f"; it was held against the whole chain {', '.join(stages)} (see --stage)"
    return Diagnosis("unknown", text)
