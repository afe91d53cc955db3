"""What one simulation is given, and how it ended."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple

from bitisp_sim.pixels import EOF, EOL, SOF, Pixels
from bitisp_sim.portmap.drive import Driven
from bitisp_sim.portmap.taps import Tap
from bitisp_sim.simulators.ghdl import Findings
from bitisp_sim.stimulus.frames import Stimulus
from bitisp_sim.targets.dut import Dut

_FLAGS = {SOF: {"sof", "vsync"}, EOL: {"eol", "href"}, EOF: {"eof"}}


class Outcome(IntEnum):
    """The harness's verdict, numbered as it is there."""

    STOPPED = 0
    FINISHED = 1
    HUNG = 2
    UNSTEADY = 3
    UNKNOWN = 4
    STREAM_ERROR = 5
    BEHIND = 6
    GATED = 7


@dataclass(frozen=True)
class Traffic:
    seed: int
    source_stalls: float
    sink_stalls: float
    """The share of the time in which that side stalls at random."""
    quiet_flags: bool = False
    """The flags of frames and lines are low, and not noise, while the input is not valid."""
    power_up: Literal["zeros", "ones", "random"] = "random"
    """What flip-flops and RAMs with no initial value start with."""
    long_stalls: bool = False
    """Each side also stops for 2048 clocks, by turns."""


@dataclass(frozen=True)
class Prelude:
    """Pixels that go in before the stimulus. The last may ask for a reset, or for new settings."""

    pixels: Pixels
    then: Driven | None = None
    """The new settings."""


class Watched(NamedTuple):
    """The stream that a run compares: the design's output, or a tap."""

    names: list[str]
    depths: tuple[int, ...]
    flags: int
    """Those that it has."""
    late: tuple[int, int]
    skip_frames: int
    ignore_frames: int

    @property
    def unchecked_frames(self) -> int:
        """The first frames after reset, whose colours are not compared."""
        return self.skip_frames + self.ignore_frames


@dataclass(frozen=True)
class Run:
    """All that decides what a simulation gives."""

    dut: Dut
    stimulus: Stimulus
    traffic: Traffic
    limit: int | None = None
    """Stop after this many pixels have come."""
    tap: Tap | None = None
    """Take this one of the design's taps, and not its output."""
    prelude: Prelude | None = None
    is_timed: bool = False
    """After the verdict, send some more frames with no stalls, to measure the throughput."""

    def with_traffic(self, **changes: Any) -> "Run":
        return replace(self, traffic=replace(self.traffic, **changes))

    def with_map(self, changes: dict[str, object]) -> "Run":
        return replace(self, dut=self.dut.with_map(changes))

    @cached_property
    def watched(self) -> Watched:
        sink, keys = self.dut.binding.output, self.dut.binding.port_map.output
        if tap := self.tap:
            names, flags = list(tap.video.channels), (SOF | EOL) * bool(tap.flags)
            depths = (tap.video.bits,) * len(names)
            return Watched(names, depths, flags, tap.late, tap.skip_frames, keys.ignore_frames)
        flags = sum(flag for flag, roles in _FLAGS.items() if roles & sink.roles.keys())
        return Watched(
            sink.names, sink.depths, flags, keys.late, keys.skip_frames, keys.ignore_frames
        )


class Pulses(NamedTuple):
    """Of an output sync, between the first pixel and the last."""

    gaps: int = 0
    """Between two pixels, in which there was a pulse."""
    shortest: int = 0
    doubled: bool = False
    overlaps: bool = False
    """It was active with a pixel."""

    @classmethod
    def of(cls, word: int) -> "Pulses":
        return cls(word % 2**32, (word >> 32) % 2**30, bool(word >> 62 & 1), bool(word >> 63 & 1))


def was_undefined(port: str, where: str) -> str:
    advice = "drive it, and reset the signals that it comes from or give them initial values"
    return f"{port} was undefined (U, X or Z) {where}: {advice}"


@dataclass
class Ending:
    outcome: Outcome = Outcome.STOPPED
    sent: int = 0
    received: int = 0
    cycles: int = 0
    seconds: float = 0.0
    statistics: dict[str, list[dict[str, int]]] = field(default_factory=dict)
    """By stage, its statistics at each update."""
    stopped_by: str = ""
    """What the design or its rig said, if it ended the simulation."""
    unanswered: int | None = None
    """The address of a write that the design never finished."""
    vsync: Pulses = field(default_factory=Pulses)
    hsync: Pulses = field(default_factory=Pulses)
    null_byte: bool = False
    """TKEEP or TSTRB was low for a byte of a pixel."""
    throughput: float | None = None
    coverage: bytes = b""
    """As Verilator writes it."""
    vhdl: Findings = field(default_factory=Findings)

    def fault(self, due: int, offered: int, subject: str = "the design") -> str | None:
        """What went wrong with the stream itself, of which `offered` pixels were to go in."""
        progress = f"{self.received:,} of {due:,} pixels"
        if self.vhdl.error:
            return self.vhdl.error
        if self.vhdl.undefined:
            return was_undefined(self.vhdl.undefined, f"after {progress}")
        match self.outcome:
            case Outcome.FINISHED:
                extra = self.received > due
                return f"{subject} gave more than the {due:,} pixels due" if extra else None
            case Outcome.HUNG if self.unanswered is not None:
                return f"{subject} never finished the write to address {self.unanswered:#x}"
            case Outcome.HUNG if self.sent >= offered and self.received:
                return f"{subject} took all its input, but gave only {progress}"
            case Outcome.HUNG:
                return f"{subject} hung: it took {self.sent:,} pixels, and gave {progress}"
            case Outcome.BEHIND:
                return f"{subject} fell behind: it took {self.sent:,} pixels, and gave {progress}"
            case Outcome.UNSTEADY:
                cause = "the output changed, or valid fell, while it waited for ready"
            case Outcome.GATED:
                cause = "valid is high only while ready is, which AXI forbids"
            case Outcome.UNKNOWN:
                cause = "an output was X or Z after reset"
            case Outcome.STREAM_ERROR:
                cause = self.stopped_by or "stream_errors, frame_done or frame_broken was wrong"
            case Outcome.STOPPED:
                return f"the simulation stopped after {progress}: {self.stopped_by}"
        return f"{cause}, after {progress}"
