"""One run of the frame bench, in its own process, with frames going in and out through pipes."""

import contextlib
import fcntl
import json
import os
import queue
import random
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from threading import Event, Thread
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bitisp import BitispError
from bitisp.video import Frame
from bitisp_sim.portmap.adapter import statistic_ports
from bitisp_sim.simulators.cocotb_env import cocotb_environment
from bitisp_sim.simulators.sources import HDL, TOP
from bitisp_sim.simulators.tools import first_error
from bitisp_sim.stimulus.frames import Stimulus
from bitisp_sim.targets.dut import Dut

Pixels = NDArray[np.uint16]
"""(count, 4): three channels and the flags, as the harness reads and writes them."""

SOF, EOL, EOF = 1, 2, 4
PATIENCE = 100_000  # cycles with no transfer before a design counts as hung
EVERY_CLOCK = 1 << 16
"""As a latency: take the output on every clock, with SOF where a pixel went in."""
_CHUNK = 1 << 16  # pixels
_STOP = re.compile(r"^.*([^ :]:\d+: .*\$(finish|stop)|(%Error|%Fatal|FATAL): \S.*:\d+:).*", re.M)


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
    """Start of frame and end of line are low, and not noise, while the input is not valid."""
    power_up: Literal["zeros", "ones", "random"] = "random"
    """What flip-flops and RAMs with no initial value start with."""


@dataclass(frozen=True)
class Run:
    """All that decides what a simulation gives."""

    dut: Dut
    stimulus: Stimulus
    traffic: Traffic
    limit: int | None = None
    """Stop after this many pixels have come."""
    tap: int | None = None
    """Take the output of this stage of a bitisp core, and not the core's."""

    def with_traffic(self, **changes: Any) -> "Run":
        return replace(self, traffic=replace(self.traffic, **changes))

    def with_map(self, changes: dict[str, object]) -> "Run":
        return replace(self, dut=self.dut.with_map(changes))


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


def _pipe() -> tuple[int, int]:
    ends = os.pipe()
    with contextlib.suppress(AttributeError, OSError):  # a bigger pipe is only an optimisation
        fcntl.fcntl(ends[0], fcntl.F_SETPIPE_SZ, 1 << 20)
    return ends


def _packed(frame: Frame) -> Iterator[Pixels]:
    height, width = frame.shape[:2]
    rows = max(1, _CHUNK // width)
    for top in range(0, height, rows):
        strip = np.atleast_3d(frame[top : top + rows])
        pixels = np.zeros((len(strip), width, 4), np.uint16)
        for channel in range(strip.shape[2]):
            pixels[..., channel] = strip[..., channel]
        pixels[:, -1, 3] = EOL
        pixels[0, 0, 3] |= SOF * (top == 0)
        pixels[-1, -1, 3] |= EOF * (top + rows >= height)
        yield pixels


class Simulation:
    """Iterate over it for each input frame and what came out for it; `ending` is then complete.

    The last output is short if the design stopped early. Memory holds a few frames at most.
    """

    def __init__(
        self, command: list[str], run: Run, folder: Path, frame_pixels: int, latency: int = 0
    ) -> None:
        """`frame_pixels` is how many come out for each frame."""
        self._command, self._run, self._folder = command, run, folder
        self._dut, self._stimulus, self._traffic = run.dut, run.stimulus, run.traffic
        self._frame_pixels, self._latency = frame_pixels, latency
        self._flush = run.dut.binding.port_map.input.flush
        self.due = min(frame_pixels * run.stimulus.count, run.limit or 1 << 62)
        self.ending = Ending()
        self.received = 0
        """Pixels so far, for a progress bar."""

    def _plan(self) -> dict[str, Any]:
        binding, traffic, stimulus = self._dut.binding, self._traffic, self._stimulus
        can_rest = binding.takes_gaps and self._latency != EVERY_CLOCK
        stages = self._dut.config.build_stages() if binding.statistics else []
        scans = [(1 << min(s.input.bits, 12)) + 150 * len(s.statistics) for s in stages]
        controls = {
            "seed": random.Random(traffic.seed).getrandbits(64) | 1,
            "source_stalls": round(256 * traffic.source_stalls) * can_rest,
            "sink_stalls": round(256 * traffic.sink_stalls),
            "quiet_flags": int(traffic.quiet_flags),
            "line_gap": binding.line_gap,
            "frame_gap": binding.frame_gap,
            "expected": self.due,
            "open_end": int(self._flush or self._run.limit is not None),
            "frame_pixels": self._frame_pixels,
            "shrink": -(-stimulus.width * stimulus.height // self._frame_pixels),
            "most_inside": 2 * stimulus.width * stimulus.height + _CHUNK,
            "patience": PATIENCE + self._dut.longest_wait,
            "tail": 1000 + max(scans, default=0),  # the last statistics come late
            "tap": self._run.tap or 0,
            "latency": self._latency,
        }
        return {"controls": controls, "writes": self._dut.driven.writes}

    def __iter__(self) -> Iterator[tuple[Frame, Pixels]]:
        folder, seed = self._folder, self._traffic.seed
        self._dut.write_memories(folder)
        (folder / "plan.json").write_text(json.dumps(self._plan()))
        (source, feed), (drain, sink) = _pipe(), _pipe()
        arguments = [f"+source=/dev/fd/{source}", f"+sink=/dev/fd/{sink}", f"+values={folder}"]
        arguments.append(f"+reset_clocks={self._dut.reset_clocks}")
        power_up = ("zeros", "ones", "random").index(self._traffic.power_up)
        arguments.append(f"+verilator+rand+reset+{power_up}")
        environment = cocotb_environment(TOP, HDL / "bitisp_frame_bench.py", folder)
        started = time.perf_counter()
        with (folder / "log.txt").open("wb") as log:
            process = subprocess.Popen(
                [*self._command, *arguments, f"+verilator+seed+{seed % (2**31 - 1) + 1}"],
                cwd=self._dut.folder or folder,
                env=environment,
                pass_fds=(source, sink),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        os.close(source)
        os.close(sink)

        inputs: queue.Queue[Frame | BaseException | None] = queue.Queue()
        outputs: queue.Queue[Pixels | Exception] = queue.Queue(1)
        abandoned = Event()
        try:
            Thread(target=self._feed, args=(feed, inputs), daemon=True).start()
            Thread(target=self._drain, args=(drain, outputs, abandoned), daemon=True).start()
            left = self.due
            while left and (frame := inputs.get()) is not None:
                if isinstance(frame, BaseException):
                    raise frame
                if isinstance(pixels := outputs.get(), Exception):
                    raise pixels
                yield frame, pixels
                left = left - len(pixels) if len(pixels) == self._frame_pixels else 0
            process.wait()
        finally:
            process.kill()
            process.wait()
            abandoned.set()
            with contextlib.suppress(queue.Empty):
                outputs.get_nowait()
        self._conclude(time.perf_counter() - started, process.returncode)

    def _feed(self, descriptor: int, inputs: "queue.Queue[Frame | BaseException | None]") -> None:
        try:
            with contextlib.suppress(BrokenPipeError), os.fdopen(descriptor, "wb") as pipe:
                for frame in self._stimulus.frames():
                    inputs.put(frame)
                    for pixels in _packed(frame):
                        pipe.write(pixels.data)
                for pixels in _packed(frame) if self._flush else ():
                    pipe.write(pixels.data)
        except Exception as error:
            inputs.put(error)
        inputs.put(None)

    def _drain(
        self, descriptor: int, outputs: "queue.Queue[Pixels | Exception]", abandoned: Event
    ) -> None:
        with os.fdopen(descriptor, "rb") as pipe:
            for first in range(0, self.due, self._frame_pixels):
                size = min(self._frame_pixels, self.due - first)
                try:
                    pixels, filled = np.empty((size, 4), np.uint16), 0
                except MemoryError as error:
                    return outputs.put(error)
                while filled < size and (n := pipe.readinto(pixels[filled : filled + _CHUNK].data)):
                    filled += n // 8
                    self.received += n // 8
                outputs.put(pixels[:filled])
                if filled < size or abandoned.is_set():
                    break
            pipe.read()

    def _conclude(self, seconds: float, status: int) -> None:
        log = (self._folder / "log.txt").read_text(errors="replace")
        self.ending = ending = Ending(received=self.received, seconds=seconds)
        if missing := re.search(
            r"(\S+):\d+: \$readmem file not found|\$readmem.: Unable to open (\S+)", log
        ):
            raise BitispError(f"the design's memory file {missing[1] or missing[2]} was not found")
        if not (self._folder / "result.json").exists():
            # A tool's failure is no verdict. Only a user's design stops a run, and then says so.
            said = _STOP.search(log)
            in_silence = not status and "SimFailure" in log  # as Icarus takes a $finish
            if status >= 0 and self._dut.from_files and (said or in_silence):
                ending.stopped_by = said[0].lstrip("- ") if said else "the design called $finish"
                return
            log = log.replace("- :0: Verilog $finish", "")  # which is how cocotb gives up
            cause = f"it was killed by {signal.Signals(-status).name}" if status < 0 else ""
            stage = "failed" if (self._folder / "started").exists() else "could not start"
            raise BitispError(f"the simulator {stage}: {cause or first_error(log)}")
        result = json.loads((self._folder / "result.json").read_text())
        if result["refused"]:
            raise BitispError(f"the design refused the write to address {result['refused'][0]:#x}")
        ending.outcome, ending.sent = Outcome(result["outcome"]), result["sent"]
        ending.received, ending.cycles = result["received"], result["cycles"]
        if ending.outcome == Outcome.STREAM_ERROR and (said := re.search(r"^rig: (.*)", log, re.M)):
            ending.stopped_by = said[1]
        if self._flush or self._run.limit is not None:
            ending.received = min(ending.received, self.due)

        binding = self._dut.binding
        ending.statistics = {stage: [] for stage in binding.statistics}
        for updated, word in result["readings"]:
            values: dict[str, dict[str, int]] = {stage: {} for stage in binding.statistics}
            for stage, name, port in statistic_ports(binding):
                word, values[stage][name] = divmod(word, 1 << port.width)
            for bit, stage in enumerate(values):
                if updated >> bit & 1:
                    ending.statistics[stage].append(values[stage])
