"""Holding a simulation's output against the model's, frame by frame."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from bitisp import Pipeline
from bitisp.video import Frame
from bitisp_sim.design.binding import Binding
from bitisp_sim.result import Mismatch, Result
from bitisp_sim.simulation import EOL, SOF, Ending, Outcome, Pixels

KEPT_PIXELS = 1 << 24  # of wrong frames, for diagnosis; the first is always kept
_CHUNK = 1 << 15


@dataclass
class Frames:
    """One frame at each point, for the report."""

    index: int
    input: Frame
    expected: Frame
    actual: Frame


class Comparison:
    def __init__(self, pipeline: Pipeline, binding: Binding, result: Result) -> None:
        self._pipeline, self.result = pipeline, result
        roles = binding.output.roles.keys()
        self._flag_mask = SOF * bool(roles & {"sof", "vsync"}) | EOL * bool(roles & {"eol", "href"})
        self._statistics: dict[str, list[dict[str, int]]] = {s: [] for s in binding.statistics}
        self._seen = 0
        self.wrong: dict[int, Frame] = {}
        """The output of each frame whose colours were wrong, up to `kept`."""
        self.kept = 0
        """For this many frames, the design's output is in `wrong` or equal to the model's."""
        self.colours_wrong = self.flags_wrong = self.hung = False
        self.shown: Frames | None = None
        """The first wrong frame, or else the last."""
        self.errors: Counter[int] = Counter()
        self.clipping: dict[str, tuple[int, int, int]] = {}

    def add(self, frame: Frame, pixels: Pixels, *, count_clipping: bool = False) -> None:
        """Run the model on the next input frame, and compare what the design gave for it."""
        for stage, (name, expected) in zip(
            self._pipeline.stages, self._pipeline.trace(frame), strict=True
        ):
            if name in self._statistics and not stage.params.bypass:
                self._statistics[name].append(stage.readings())
            if count_clipping:
                counts = (
                    (expected == 0).sum(),
                    (expected == stage.output.full_scale).sum(),
                    expected.size,
                )
                low, high, total = np.add(self.clipping.get(name, 0), counts).tolist()
                self.clipping[name] = low, high, total

        height, width = frame.shape[:2]
        columns = [plane.ravel() for plane in np.moveaxis(np.atleast_3d(expected), -1, 0)]
        flags = np.zeros(height * width, np.uint16)
        flags[width - 1 :: width] = EOL & self._flag_mask
        flags[0] |= SOF & self._flag_mask
        was_right, colours_wrong = not self.result.first_mismatch, False
        for start in range(0, len(pixels), _CHUNK):
            got = pixels[start : start + _CHUNK]
            here = slice(start, start + len(got))
            wrong = np.logical_or.reduce([got[:, i] != c[here] for i, c in enumerate(columns)])
            colours_wrong |= bool(wrong.any())
            misflagged = got[:, 3] & self._flag_mask != flags[here]
            self.flags_wrong |= bool(misflagged.any())
            wrong |= misflagged
            if wrong.any():
                self._record(
                    frame, got, [column[here] for column in columns], flags[here], wrong, start
                )
        self.errors[0] += len(pixels) * len(columns)
        self.result.pixels += len(pixels)
        self.colours_wrong |= colours_wrong

        if len(pixels) < height * width:
            pixels = np.pad(pixels, ((0, height * width - len(pixels)), (0, 0)))
        actual = pixels[:, : len(columns)].reshape(expected.shape)
        if was_right:
            self.shown = Frames(self._seen, frame, expected, actual)
        if self.kept == self._seen and len(self.wrong) * height * width < KEPT_PIXELS:
            self.kept += 1
            if colours_wrong:
                self.wrong[self._seen] = actual
        self._seen += 1

    def _record(
        self,
        frame: Frame,
        got: Pixels,
        columns: list[Frame],
        flags: Frame,
        wrong: Frame,
        start: int,
    ) -> None:
        self.result.mismatches += int(wrong.sum())
        errors = got[:, : len(columns)].T.astype(np.int32) - columns
        values, counts = np.unique(errors[errors != 0], return_counts=True)
        self.errors.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        self.errors[0] -= int(counts.sum())
        if self.result.first_mismatch:
            return
        i = int(wrong.argmax())
        y, x = divmod(start + i, frame.shape[1])
        names = self._pipeline.output.channels
        pairs = [(name, columns[c][i], got[i, c]) for c, name in enumerate(names)]
        for name, bit in (("start of frame", SOF), ("end of line", EOL)):
            pairs.append((name, bool(flags[i] & bit), bool(got[i, 3] & bit & self._flag_mask)))
        name, expected, actual = next(pair for pair in pairs if pair[1] != pair[2])
        source = np.atleast_1d(frame[y, x]).tolist()
        self.result.first_mismatch = Mismatch(
            self._seen, x, y, name, source, int(expected), int(actual)
        )

    def finish(self, ending: Ending) -> None:
        result = self.result
        due = result.frames * result.width * result.height
        result.cycles, result.simulate_seconds = ending.cycles, ending.seconds
        result.mismatches += abs(due - ending.received)
        result.fault, self.hung = _fault(ending, due), ending.outcome == Outcome.HUNG
        for stage in self._statistics:
            self._compare_statistics(stage, ending.statistics.get(stage, []))

    def _compare_statistics(self, stage: str, updates: list[dict[str, int]]) -> None:
        result, due = self.result, self._statistics[stage]
        if len(updates) != len(due) and not result.fault:
            result.fault = f"{stage} gave statistics {len(updates)} times for {len(due)} frames"
        for index, (expected, actual) in enumerate(zip(due, updates, strict=False)):
            result.statistics |= {f"{stage}_{name}": value for name, value in actual.items()}
            for name in (name for name in expected if expected[name] != actual[name]):
                result.mismatches += 1
                if not result.first_mismatch or index < result.first_mismatch.frame:
                    result.first_mismatch = Mismatch(
                        index, None, None, f"{stage}_{name}", None, expected[name], actual[name]
                    )


def _fault(ending: Ending, due: int) -> str | None:
    progress = f"{ending.received:,} of {due:,} pixels"
    match ending.outcome:
        case Outcome.FINISHED:
            return (
                f"the design gave more than the {due:,} pixels due"
                if ending.received > due
                else None
            )
        case Outcome.HUNG:
            return f"the design hung: it took {ending.sent:,} pixels, and gave {progress}"
        case Outcome.UNSTEADY:
            return f"the output changed, or valid fell, while it waited for ready, after {progress}"
        case Outcome.UNKNOWN:
            return f"an output was X or Z after reset, after {progress}"
        case Outcome.STREAM_ERROR:
            return f"stream_errors, frame_done or frame_broken was wrong, after {progress}"
        case Outcome.STOPPED:
            said = re.search(r"^.*(\$finish|\$stop|%Error|%Fatal|FATAL:).*", ending.log, re.M)
            cause = said[0].lstrip("- ") if said else "did the design call $finish?"
            return f"the simulation stopped after {progress}: {cause}"
