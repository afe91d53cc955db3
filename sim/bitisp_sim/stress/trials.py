"""The trials of `--stress`. Each returns what it tried, or raises Failed or Skipped."""

from collections.abc import Callable

from bitisp import BitispError
from bitisp.wording import count_of
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.blanking import blanking_lines, least_that_passes, with_blanking
from bitisp_sim.result import Trial
from bitisp_sim.run import Ending, Pulses
from bitisp_sim.runner import Runner
from bitisp_sim.stimulus.patterns import fitting_size, takes
from bitisp_sim.stress import recovery
from bitisp_sim.stress.subject import Failed, Skipped, Subject, what_failed

LONG_BLANKING = 1100, 70_000  # more than 10 and 16 bits can count
WIDE, TALL, TINY = (1920, 12), (24, 1080), (16, 10)
MANY, MOST_PIXELS = 300, 1 << 22
CALM = {"source_stalls": 0, "sink_stalls": 0}


def back_to_back(subject: Subject) -> str:
    subject.require_own_timing()
    return subject.check(subject.run().with_traffic(**CALM), "frames with no stall on either side")


def least_blanking(subject: Subject) -> str:
    subject.require_own_timing()
    binding, run = subject.binding, subject.run().with_traffic(**CALM)
    subject.require("ready" not in binding.input.roles, "the input has `ready`; see back_to_back")
    stated, (line, frame) = binding.port_map.blanking, binding.least_blanking
    line = line if stated.horizontal is None else stated.horizontal
    least = line, max(line, frame) if stated.vertical is None else stated.vertical
    what = f"blanking of {least[0]} after a line and {least[1]} after a frame"
    if (seen := subject.compare(with_blanking(run, least))).result.passed:
        return what

    def passes(blanking: tuple[int, int]) -> bool:
        return subject.runner.compare(with_blanking(run, blanking)).result.passed

    if not passes(binding.blanking):
        raise Failed(f"{what}: {what_failed(seen)}")
    needed = blanking_lines(least, least_that_passes(least, binding.blanking, passes))
    raise Failed(f"{what} is too little; if your source leaves more, state {' and '.join(needed)}")


def long_gaps(subject: Subject) -> str:
    subject.require_own_timing()
    run = subject.run(2)
    line, frame = map(max, LONG_BLANKING, subject.binding.blanking)
    what = f"gaps of {line:,} clocks after a line and {frame:,} after a frame"
    return subject.check(with_blanking(run, (line, frame)), what)


def long_stalls(subject: Subject) -> str:
    subject.require_own_timing()
    binding, stimulus = subject.binding, subject.plain.stimulus
    can_stall = binding.takes_gaps or "ready" in binding.output.roles
    subject.require(can_stall, "neither side can stall")
    subject.require(subject.plain.traffic.sink_stalls, "--stalls is 0")
    beats = stimulus.width * stimulus.height // binding.input.lanes
    run = subject.run(max(2, 4096 // beats)).with_traffic(long_stalls=True)
    return subject.check(run, "stalls of 2,048 clocks")


def _at_size(subject: Subject, size: tuple[int, int], count: int) -> str:
    dut = subject.plain.dut
    width, height = dut.nearest_size(*size)
    if not takes(dut.config, width, height):
        width, height = fitting_size(dut.config, width, height)
        subject.require(count * width * height <= MOST_PIXELS, "the chain takes only large frames")
    try:
        run = subject.run(count, (width, height))
        Comparison(run, subject.runner.reference(run), subject.runner.allowance).first_expected()
    except BitispError as error:
        raise Skipped(f"at {width}x{height}, {error}") from error
    return subject.check(run, f"{count} frames of {width}x{height}")


def wide(subject: Subject) -> str:
    subject.require(subject.runner.options.any_size, "the frame size is given")
    subject.require_model()
    return _at_size(subject, WIDE, 2)


def tall(subject: Subject) -> str:
    subject.require(subject.runner.options.any_size, "the frame size is given")
    subject.require_model()
    return _at_size(subject, TALL, 2)


def many_frames(subject: Subject) -> str:
    subject.require_model()
    if subject.runner.options.any_size:
        return _at_size(subject, TINY, MANY)
    width, height = subject.plain.stimulus.width, subject.plain.stimulus.height
    subject.require(MANY * width * height <= MOST_PIXELS, "the given frame size is too large")
    return subject.check(subject.run(MANY), f"{MANY} frames of {width}x{height}")


def tkeep(subject: Subject) -> str:
    subject.require(subject.binding.keeps, "the output has no TKEEP or TSTRB")
    names = " and ".join(bits.port.name for bits in subject.binding.keeps)
    if subject.ending.null_byte:
        raise Failed(f"{names} is low for a byte of a pixel, so a DMA would drop that byte")
    return f"{names} is high for every byte of every pixel"


def _check_pulses(name: str, seen: Pulses, gaps: int, blanking: int | None) -> None:
    """`blanking` is that in which the input had such a pulse."""
    if seen.overlaps:
        raise Failed(f"{name} is active together with a pixel; check its polarity and its delay")
    if seen.gaps != gaps:
        raise Failed(f"{name} pulses in {seen.gaps:,} gaps, and not in {gaps:,}")
    if seen.doubled and name == "vsync":
        raise Failed("vsync pulses more than once between two frames")
    length = 0 if blanking is None else blanking // 2 + 1 - blanking // 4
    if gaps and 2 * seen.shortest < length:
        raise Failed(
            f"{name} lasts {count_of(seen.shortest, 'clock')}, though the input's lasts {length}"
        )


def syncs(subject: Subject) -> str:
    subject.require_own_timing()
    binding, run = subject.binding, subject.run()
    names = [name for name in ("vsync", "hsync") if name in binding.output.roles]
    subject.require(names, "the output has no vsync or hsync")
    subject.require(not binding.port_map.input.flush, "with input.flush, frames overlap")
    ending, frames = subject.compare(run).ending, run.stimulus.count - run.watched.skip_frames
    for name in names:
        gaps = frames * (subject.size[0] if name == "hsync" else 1) - 1
        blanking = binding.blanking[name == "vsync"] if name in binding.input.roles else None
        _check_pulses(name, getattr(ending, name), gaps, blanking)
    return f"the pulses of {' and '.join(names)}"


TRIALS: list[Callable[[Subject], str]] = [
    recovery.reset,
    recovery.short_line,
    recovery.long_line,
    recovery.missing_start,
    recovery.settings,
    back_to_back,
    least_blanking,
    long_gaps,
    long_stalls,
    wide,
    tall,
    many_frames,
    tkeep,
    syncs,
]


def run_trials(passed: Comparison, runner: Runner) -> tuple[list[Trial], list[Ending]]:
    """The outcome of each, and how each of their simulations ended."""
    subject, trials = Subject(passed, runner), []
    for trial in TRIALS:
        name = trial.__name__
        runner.progress(f"stress: {name}", None)
        try:
            if name in subject.binding.port_map.waive:
                trials.append(Trial(name, "waived", "by the port map"))
            else:
                trials.append(Trial(name, "pass", trial(subject)))
        except Failed as how:
            trials.append(Trial(name, "fail", str(how)))
        except Skipped as why:
            trials.append(Trial(name, "skipped", str(why)))
    return trials, subject.endings
