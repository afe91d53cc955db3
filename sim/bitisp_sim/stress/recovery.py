"""Trials in which something happens first, and the frames that follow must be right."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bitisp import BitispError
from bitisp.video import Frame
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.pixels import EOL, SOF, THEN_CHANGE, THEN_RESET, Pixels, lines_of
from bitisp_sim.run import Ending, Outcome, Prelude, Run
from bitisp_sim.stress.subject import Failed, Skipped, Subject, what_failed
from bitisp_sim.vary import Variations

Damage = Callable[[Pixels, int], list[Pixels]]
"""From a frame's lines and the pixels a clock, the lines that are sent."""
History = Sequence[Frame]


def _joined(lines: Sequence[Pixels]) -> Pixels:
    return np.concatenate([part.reshape(-1, 4) for part in lines])


def _whole(subject: Subject) -> list[Frame]:
    """The frames that come before the event."""
    return [subject.frames[-1]] * (1 + subject.warm_up)


def reset(subject: Subject) -> str:
    subject.require_own_timing()
    subject.require(subject.binding.resets, "the design has no reset")
    lines, lanes = lines_of(subject.frames[0]), subject.binding.input.lanes
    whole = _joined([*map(lines_of, _whole(subject))])
    # An odd number of lines and of clocks, so that a counter that misses the reset is out of step.
    y = min(len(lines) // 2 | 1, len(lines) - 1)
    beats, before = lines.shape[1] // lanes, (len(whole) + y * lines.shape[1]) // lanes
    odd = max(1, beats // 2) | 1
    for count in dict.fromkeys([odd, odd + before % 2]):
        pixels = _joined([whole, lines[:y], lines[y, : min(count, beats) * lanes]])
        pixels[-1, 3] |= THEN_RESET
        run = replace(subject.run(), prelude=Prelude(pixels))
        what = subject.check(run, "the frames after a reset in the middle of a line")
    return what


def _outputs(subject: Subject, run: Run, history: History, later: Run) -> list[Frame]:
    """The model's for the stimulus, after it has seen `history` under the first settings."""
    process, change = subject.runner.reference(run).start_changeable()
    for frame in history:
        process(frame)
    if later is not run:
        change(later.dut)
    return [process(frame) for frame in run.stimulus.frames()]


def _start_of(output: Pixels, due: Sequence[Frame], *, is_flushed: bool) -> int:
    """Where the frames that are due lie in all that came: at its end, or before a flush."""
    each, wanted = math.prod(due[0].shape[:2]), np.atleast_3d(due[-1])
    last = len(output) - len(due) * each
    if not is_flushed or last <= 0:
        return last
    starts, places = np.arange(max(0, last - each), last + 1), np.arange(0, each, 1 + each // 256)
    got = output[starts[:, None] + (len(due) - 1) * each + places, 0].astype(float)
    return int(starts[np.abs(got - wanted[..., 0].ravel()[places]).mean(axis=1).argmin()])


def _recovers(
    subject: Subject, run: Run, later: Run, due: Sequence[Sequence[Frame]], ignored: set[int]
) -> str | None:
    """What is wrong, unless the frames after the prelude equal one of the lists in `due`."""
    assert run.prelude
    runner, each, skipped = subject.runner, math.prod(subject.size), run.watched.skip_frames
    sent = len(run.prelude.pixels) + run.stimulus.pixels
    most = each * (2 * sent // (run.stimulus.width * run.stimulus.height) + 8) + 4096
    output, ending = runner.collect(run, subject.size, most)
    subject.endings.append(ending)
    count = run.stimulus.count - skipped
    if ending.outcome != Outcome.HUNG or ending.sent < sent or len(output) < count * each:
        is_endless = ending.outcome == Outcome.FINISHED
        return "its output does not stop" if is_endless else ending.fault(count * each, sent)
    frames = [*run.stimulus.frames()][skipped:]
    plain = replace(later, stimulus=replace(run.stimulus, count=count, frames=lambda: iter(frames)))
    plain = plain.with_map({"output": {"skip_frames": 0, "ignore_frames": 0}})

    def compared(outputs: Sequence[Frame]) -> Comparison:
        expected, unchecked = iter(outputs), {index - skipped for index in ignored}
        seen = Comparison(
            plain,
            runner.reference(plain),
            runner.allowance,
            process=lambda _: next(expected),
            ignored=unchecked,
        )
        start = _start_of(output, outputs, is_flushed=subject.binding.port_map.input.flush)
        for index, frame in enumerate(frames):
            seen.add(frame, output[start + index * each :][:each])
        seen.finish(Ending(Outcome.FINISHED, received=count * each), count * each)
        return seen

    tried = [compared(outputs[skipped:]) for outputs in due]
    return None if any(seen.result.passed for seen in tried) else what_failed(tried[0])


def _after_damage(subject: Subject, damage: Damage, what: str) -> str:
    """A model that keeps state may count the broken frame or not, and cannot know what it held."""
    subject.require_own_timing()
    subject.require_model()
    whole, broken, lanes = _whole(subject), subject.frames[0], subject.binding.input.lanes
    subject.require(len(broken) > 1 and broken.shape[1] > lanes, "the frames are too small")
    pixels = _joined([*map(lines_of, whole), *damage(lines_of(broken), lanes)])
    run = replace(subject.run(), prelude=Prelude(pixels))
    counted, uncounted, other = (
        _outputs(subject, run, [*whole, *last], run) for last in ([broken], [], [broken // 3])
    )
    unknown = {i for i, frame in enumerate(counted) if not np.array_equal(frame, other[i])}
    ignored, what = unknown | {*range(subject.warm_up)}, f"the frames after {what}"
    if wrong := _recovers(subject, run, run, [counted, uncounted], ignored):
        raise Failed(f"{what}: {wrong}")
    if unknown:
        what += f", but for the colours of {len(unknown)} of {len(counted)}, which depend on it"
    return what


def _with_line(lines: Pixels, length: int) -> list[Pixels]:
    middle = (len(lines) - 1) // 2
    line = np.resize(lines[middle], (length, 4))
    line[:, 3] = 0
    line[0, 3] |= lines[middle, 0, 3] & SOF
    line[-1, 3] |= EOL
    return [lines[:middle], line, lines[middle + 1 :]]


def _marks_lines(subject: Subject) -> None:
    marks = subject.binding.input.roles.keys() & {"sof", "eol", "eof", "href", "vsync", "sol", "x"}
    subject.require(marks, "no input marks a line or a frame")


def short_line(subject: Subject) -> str:
    def damage(lines: Pixels, lanes: int) -> list[Pixels]:
        return _with_line(lines, lines.shape[1] - lanes * (3 if lines.shape[1] > 3 * lanes else 1))

    _marks_lines(subject)
    return _after_damage(subject, damage, "one with a short line")


def long_line(subject: Subject) -> str:
    def damage(lines: Pixels, lanes: int) -> list[Pixels]:
        return _with_line(lines, lines.shape[1] + 3 * lanes)

    _marks_lines(subject)
    return _after_damage(subject, damage, "one with a long line")


def missing_start(subject: Subject) -> str:
    def damage(lines: Pixels, lanes: int) -> list[Pixels]:
        return [lines[-min(len(lines) // 2 | 1, len(lines) - 1) :]]

    marks = subject.binding.input.roles.keys() & {"sof", "vsync", "eof"}
    subject.require(marks, "no input marks a frame")
    return _after_damage(subject, damage, "the lower half of one, with no start")


def settings(subject: Subject) -> str:
    subject.require_own_timing()
    subject.require_model()
    run, runner, whole = subject.run(), subject.runner, _whole(subject)
    subject.require(run.dut.takes_new_settings, "its settings are built in")
    try:
        variations = Variations(run, runner.options.model, keep_size=True)
    except BitispError as error:
        raise Skipped(str(error).removeprefix("--vary: ")) from error
    variations.settle_followers(lambda each: subject.compare(each).result.passed)
    before = _outputs(subject, run, whole, run)
    for later, changes in variations.variants(8, only_random=True):  # noqa: B007
        after = _outputs(subject, run, whole, later)
        if after[-1].shape == before[-1].shape and not np.array_equal(after[-1], before[-1]):
            break
    else:
        raise Skipped("no other settings were found that change the output")
    shown = "; ".join(changes) if len("".join(changes)) < 100 else ", ".join(variations.keys)
    pixels = _joined([*map(lines_of, whole)])
    pixels[-1, 3] |= THEN_CHANGE
    changing = replace(run, prelude=Prelude(pixels, later.dut.driven))
    what = f"the frames after a change of {shown}"
    if wrong := _recovers(subject, changing, later, [after], set()):
        if subject.compare(later).result.passed:
            raise Failed(f"{what}, though it passes with that from reset: {wrong}")
        raise Failed(f"{what}, with which it fails from reset too (see --vary): {wrong}")
    return what
