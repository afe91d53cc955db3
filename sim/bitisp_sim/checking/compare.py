"""Holding a simulation's output against the model's, frame by frame."""

import math
import zlib
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bitisp import BitispError
from bitisp.video import Frame
from bitisp.wording import the_first
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.profile import Profile
from bitisp_sim.checking.reference import Reference
from bitisp_sim.checking.user_model import Process
from bitisp_sim.pixels import EOF, EOL, SOF, UNDEFINED, Pixels, differences
from bitisp_sim.result import Mismatch, Result
from bitisp_sim.run import Ending, Run, was_undefined

KEPT_PIXELS = 1 << 24  # of wrong frames, for diagnosis; the first is always kept
OPENING_PIXELS = 1 << 16
_STRIP = 1 << 15
_FLAG_NAMES = {SOF: "start of frame", EOL: "end of line", EOF: "end of frame"}


@dataclass
class Frames:
    """One frame at each point."""

    index: int
    input: Frame
    expected: Frame
    actual: Frame


class Comparison:
    def __init__(
        self,
        run: Run,
        reference: Reference,
        allowance: Allowance,
        *,
        count_clipping: bool = False,
        process: Process | None = None,
        ignored: Container[int] = (),
        keep: Callable[[int, Frame], None] | None = None,
    ) -> None:
        """`process` gives the expected frames in the reference's place.

        The colours of the frames `ignored` are not checked. `keep` is given each that comes.
        """
        stimulus, binding, watched = run.stimulus, run.dut.binding, run.watched
        self._skipped, self._keep = watched.skip_frames, keep
        self._ignored = ignored or range(watched.unchecked_frames)
        self.run, self.reference, self._count_clipping = run, reference, count_clipping
        self.allowance = replace(allowance, late=watched.late)
        self._pipeline = reference.variant({}) if reference.pipeline and not process else None
        self._process = process or (self._through_stages if self._pipeline else reference.start())
        stages = self._pipeline.stages if self._pipeline else []
        self.result = Result(stimulus.name, run.traffic.seed, tuple(s.name for s in stages))
        self.result.width, self.result.height = stimulus.width, stimulus.height
        self.result.frames = stimulus.count

        self._flag_mask, self.names, depths = watched.flags, watched.names, watched.depths
        if reference.model:
            self.names = [str(index) for index in range(len(depths))]
        self._statistics: dict[str, list[dict[str, int]]] = {
            stage.name: [] for stage in stages if stage.name in binding.statistics
        }
        self._seen = 0
        self.profile = Profile(self.names, depths)
        self.opening: list[Frame] = []
        """The model's first frames, as far as they have been asked for."""
        self.size = self._output_size()
        """Of an output frame: height and width."""
        self._check_scope()
        self.differing: dict[int, Frame] = {}
        """The design's output for each frame in which it is not the model's, up to `kept`."""
        self.kept = 0
        """For this many frames, the design's output is in `differing` or equal to the model's."""
        self.checksums: list[int] = []
        """Of each frame from a user's design, to tell whether another run gave the same."""
        self.first_line: int | None = None
        """Its length, by the design's own flag."""
        self.colours_wrong = self.flags_wrong = False
        self.is_identity = run.dut.from_files and not reference.model
        """Whether a user's design is held against stages that have changed no pixel."""
        self.ending = Ending()
        self.shown: Frames | None = None
        """The first wrong frame, or else the last."""
        self.clipping: dict[str, tuple[int, int, int]] = {}

    def first_expected(self) -> Frame:
        """Worked out once, since a model may keep state."""
        if not self.opening:
            self.opening.append(self._process(next(self.run.stimulus.frames())))
        return self.opening[0]

    @property
    def _opening_frames(self) -> float:
        return self.run.watched.unchecked_frames + OPENING_PIXELS / math.prod(self.size)

    @property
    def opening_pixels(self) -> int:
        """How many of the design's pixels `opening` has the model's for, within a bound."""
        watched, each = self.run.watched, math.prod(self.size)
        most = min(OPENING_PIXELS + watched.ignore_frames * each, self.result.pixels_due)
        return min((len(self.opening) - watched.skip_frames) * each, most)

    def _output_size(self) -> tuple[int, int]:
        if not self._pipeline:
            return self.first_expected().shape[0], self.first_expected().shape[1]
        width, height = self._pipeline.output_size(self.result.width, self.result.height)
        blank = np.broadcast_to(np.uint16(0), self._pipeline.output.shape(width, height))
        height, width = self.reference.narrowed(blank).shape[:2]
        return height, width

    def _check_scope(self) -> None:
        """Refuse a check that could not fail, and say what any other leaves out."""
        (height, width), binding = self.size, self.run.dut.binding
        for stream, pixels in ((binding.input, self.result.width), (binding.output, width)):
            if pixels % stream.lanes:
                raise BitispError(
                    f"a line of {pixels} pixels is no multiple of {stream.lanes} pixels a clock"
                )
        if not np.empty((height, width), "V0")[self.allowance.regions(height, width)[0]].size:
            used = {
                "--ignore-border": self.allowance.border,
                "output.late": any(self.allowance.late),
            }
            what = " with ".join(name for name, is_used in used.items() if is_used)
            raise BitispError(f"{what} leaves no pixel of {width}x{height} to check")
        watched = self.run.watched
        if (unchecked := watched.unchecked_frames) >= self.result.frames:
            raise BitispError(
                f"the port map leaves {the_first(unchecked, 'frame')} unchecked, "
                f"and the input has only {self.result.frames}"
            )
        if self.allowance.tolerance >= (1 << min(watched.depths)) - 1:
            raise BitispError(f"--tolerance {self.allowance.tolerance} would pass any output")
        self.result.allowed = self.allowance.described() + binding.allowances(bool(self._pipeline))
        if count := watched.ignore_frames:
            self.result.allowed.append(f"any colours in {the_first(count, 'frame')}")
        traffic = self.run.traffic
        if self.run.dut.from_files and not (traffic.source_stalls or traffic.sink_stalls):
            self.result.allowed.append("no stalls")

    def _through_stages(self, frame: Frame) -> Frame:
        assert self._pipeline
        outputs = self._pipeline.trace(self.reference.widened(frame))
        for stage, (name, out) in zip(self._pipeline.stages, outputs, strict=True):
            if name in self._statistics and not stage.params.bypass:
                self._statistics[name].append(stage.readings())
            if self._count_clipping:
                counts = (out == 0).sum(), (out == stage.output.full_scale).sum(), out.size
                low, high, total = np.add(self.clipping.get(name, 0), counts).tolist()
                self.clipping[name] = low, high, total
        return self.reference.narrowed(out)

    def add(self, frame: Frame, pixels: Pixels) -> None:
        """Run the model on the next input frame, and compare what the design gave for it."""
        (height, width), index = self.size, self._seen
        expected = self.opening[index] if index < len(self.opening) else self._process(frame)
        if self.run.dut.from_files and index == len(self.opening) < self._opening_frames:
            self.opening.append(expected)
        self.is_identity = self.is_identity and np.array_equal(frame, expected)
        if index < self._skipped:
            self.kept = self._seen = index + 1
            return
        count, was_right = len(pixels), not self.result.first_mismatch
        if (
            index == self._skipped
            and self._flag_mask & EOL
            and (ends := np.flatnonzero(pixels[:, 3] & EOL)).size
        ):
            self.first_line = int(ends[0]) + 1
        if count < height * width:
            pixels = np.pad(pixels, ((0, height * width - count), (0, 0)))
        given = pixels.reshape(height, width, 4)
        shown = Frames(
            index, frame, expected, given[..., : len(self.names)].reshape(expected.shape)
        )

        if self._keep:
            self._keep(index, shown.actual)

        late, region = self.allowance.late, self.allowance.regions(height, width)[0]
        if is_ignored := index in self._ignored:
            region = slice(0, 0), slice(0, 0)
        aligned = np.atleast_3d(np.roll(expected, late[::-1], (0, 1)) if any(late) else expected)
        rows, differs = max(1, _STRIP // width), False
        for top in range(0, -(-count // width), rows):
            strip = slice(top, top + rows)
            differs |= self._strip(shown, aligned[strip], given[strip], top, region, count)
        self.result.pixels += count
        self.profile.samples += count * len(self.names) * (not is_ignored)
        if self.run.dut.from_files:
            self.checksums.append(_checksum(given[region]))

        if was_right:
            self.shown = shown
        if self.kept == index and len(self.differing) * height * width < KEPT_PIXELS:
            self.kept += 1
            if (differs or any(late)) and not is_ignored:
                self.differing[index] = shown.actual
        self._seen += 1

    def _strip(
        self,
        frames: Frames,
        due: Frame,
        got: Frame,
        top: int,
        region: tuple[slice, slice],
        count: int,
    ) -> bool:
        """Record what is wrong in some lines, of a frame of which `count` pixels came.

        Returns whether any colour differs, even where that is allowed.
        """
        flags = np.zeros(got.shape[:2], np.uint16)
        flags[:, -1] = EOL & self._flag_mask
        flags[0, 0] |= SOF & self._flag_mask * (top == 0)
        flags[-1, -1] |= EOF & self._flag_mask * (top + len(got) == self.size[0])
        misflagged = got[..., 3] & self._flag_mask != flags
        differs = any((got[..., c] != due[..., c]).any() for c in range(due.shape[2]))
        undefined = got[..., 3] >= UNDEFINED
        if not (differs or misflagged.any() or undefined.any()):
            return False

        y, x = np.ogrid[top : top + len(got), : got.shape[1]]
        came = y * got.shape[1] + x < count
        rows, columns = region
        checked = (
            came & (rows.start <= y) & (y < rows.stop) & (columns.start <= x) & (x < columns.stop)
        )
        if not self.result.fault and (places := np.argwhere(undefined & checked)).size:
            row, column = places[0]
            lanes = self.run.dut.binding.output.fields
            bits = lanes[column % len(lanes)][
                int(got[row, column, 3] // UNDEFINED).bit_length() - 1
            ]
            where = f"in frame {frames.index} at x={column}, y={top + row}"
            self.result.fault = was_undefined(bits.port.name, where)
        errors = differences(got[..., : due.shape[2]], due) * checked[..., None]
        if errors.any():
            self.profile.add(frames.index, errors, due, (top, 0), self.size)
        unfit, misflagged = np.abs(errors) > self.allowance.tolerance, misflagged & came
        wrong = unfit.any(axis=2) | misflagged
        self.colours_wrong |= bool(unfit.any())
        self.flags_wrong |= bool(misflagged.any())
        self.result.mismatches += int(wrong.sum())
        if wrong.any() and not self.result.first_mismatch:
            at = np.unravel_index(wrong.argmax(), wrong.shape)
            pairs = [(self.names[c], due[at][c], got[at][c]) for c in np.flatnonzero(unfit[at])]
            for bit, name in _FLAG_NAMES.items():
                if (int(got[at][3]) ^ int(flags[at])) & bit & self._flag_mask:
                    pairs.append((name, bool(flags[at] & bit), bool(got[at][3] & bit)))
            (name, expected, actual), row, column = pairs[0], top + int(at[0]), int(at[1])
            in_place = frames.input.shape[:2] == self.size and not any(self.allowance.late)
            source = np.atleast_1d(frames.input[row, column]).tolist() if in_place else None
            self.result.first_mismatch = Mismatch(
                frames.index, column, row, name, source, int(expected), int(actual)
            )
        return differs

    def finish(self, ending: Ending, due: int) -> None:
        result, self.ending = self.result, ending
        result.cycles, result.simulate_seconds = ending.cycles, ending.seconds
        result.mismatches += abs(due - ending.received)
        result.pixels_due = due
        subject = "it" if self.run.tap else "the design"
        result.fault = result.fault or ending.fault(due, self.run.stimulus.pixels, subject)
        result.max_error, result.difference = (
            self.profile.largest,
            self.profile.describe(self._seen, is_whole=result.pixels == due),
        )
        if self.is_identity:
            result.settings += ", under which the model changes no pixel (see --set and --vary)"
        for stage in self._statistics:
            self._compare_statistics(stage, ending.statistics.get(stage, []))

    def history(self) -> Iterator[Frames]:
        """The run once more, as far as it was kept."""
        process = self.reference.start()
        for index, frame in enumerate(islice(self.run.stimulus.frames(), self.kept)):
            expected = process(frame)
            if index not in self._ignored:
                yield Frames(index, frame, expected, self.differing.get(index, expected))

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


def _checksum(pixels: Pixels) -> int:
    if pixels.dtype == object:
        return hash(tuple(pixels.flat))
    return zlib.crc32(np.ascontiguousarray(pixels).ravel().data)
