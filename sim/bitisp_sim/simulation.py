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
from collections.abc import Callable, Iterator
from pathlib import Path
from threading import Event, Thread
from typing import Any

import numpy as np

from bitisp import BitispError
from bitisp.video import Frame
from bitisp_sim.pixels import (
    CHUNK,
    END,
    THEN_RESET,
    TIMED,
    Pixels,
    code_type,
    from_words,
    lines_of,
    packed,
)
from bitisp_sim.portmap.adapter import input_word_bits, statistic_ports, word_bits
from bitisp_sim.portmap.drive import Driven
from bitisp_sim.run import Ending, Outcome, Pulses, Run
from bitisp_sim.simulators import ghdl
from bitisp_sim.simulators.cocotb_env import cocotb_environment
from bitisp_sim.simulators.sources import HDL, TOP
from bitisp_sim.simulators.tools import first_error

PATIENCE = 100_000  # cycles with no transfer before a design counts as hung
EVERY_CLOCK = 1 << 16
"""As a latency: take the output on every clock, with SOF where a pixel went in."""
TIMED_PIXELS = 1 << 14
_END = np.array([0, 0, 0, END], np.uint16)
_STOP = re.compile(r"^.*([^ :]:\d+: .*\$(finish|stop)|(%Error|%Fatal|FATAL): \S.*:\d+:).*", re.M)


def _pipe() -> tuple[int, int]:
    ends = os.pipe()
    with contextlib.suppress(AttributeError, OSError):  # a bigger pipe is only an optimisation
        fcntl.fcntl(ends[0], fcntl.F_SETPIPE_SZ, 1 << 20)
    return ends


def gives_results(run: Run, size: tuple[int, int]) -> bool:
    """Whether each frame gives one row of results, which the design may hand over at vsync."""
    return size[0] == 1 < run.stimulus.height and "vsync" in run.dut.binding.input.roles


def _to_time(frame: Frame, pixels: int) -> Pixels:
    """The frame again, twice or for about this many pixels. The first half fills the design."""
    height, width = frame.shape[:2]
    if height * width > TIMED_PIXELS:
        lines = lines_of(frame[: 2 * TIMED_PIXELS // width + 1])[:-1]
        lines = lines if len(lines) > 1 else lines_of(frame)
    else:
        lines = np.tile(lines_of(frame), (2 * max(1, pixels // (2 * height * width)), 1, 1))
    lines[len(lines) // 2 :, :, 3] |= TIMED
    return lines


class Simulation:
    """Iterate over it for each input frame and what came out for it; `ending` is then complete.

    The last output is short if the design stopped early. Memory holds a few frames at most.
    """

    def __init__(
        self,
        command: list[str],
        run: Run,
        folder: Path,
        size: tuple[int, int],
        latency: int = 0,
        *,
        as_one: bool = False,
    ) -> None:
        """`size` is that of an output frame. With `as_one`, all output comes as the first's."""
        self._command, self._run, self._folder = command, run, folder
        self._dut, self._stimulus, self._traffic = run.dut, run.stimulus, run.traffic
        self._size, self._latency = size, latency
        self._flush = run.dut.binding.port_map.input.flush
        self._skipped = 0 if as_one else run.watched.skip_frames
        self.due = size[0] * size[1] * (run.stimulus.count - self._skipped)
        self.due = run.limit if as_one and run.limit else min(self.due, run.limit or self.due)
        self._at_once = self.due if as_one else size[0] * size[1]
        self.ending = Ending()
        self.received = 0
        """Pixels so far, for a progress bar."""

    def _plan(self) -> dict[str, Any]:
        binding, traffic, stimulus = self._dut.binding, self._traffic, self._stimulus
        can_rest = binding.takes_gaps and self._latency != EVERY_CLOCK
        stages = self._dut.config.build_stages() if binding.statistics else []
        scans = [(1 << min(s.input.bits, 12)) + 150 * len(s.statistics) for s in stages]
        frame_in, frame_out = stimulus.width * stimulus.height, self._size[0] * self._size[1]
        prelude = self._run.prelude
        unseen = frame_in * (2 + self._run.watched.skip_frames) + CHUNK
        controls = {
            "seed": random.Random(traffic.seed).getrandbits(64) | 1,
            "source_stalls": round(256 * traffic.source_stalls) * can_rest,
            "sink_stalls": round(256 * traffic.sink_stalls),
            "long_stalls": int(traffic.long_stalls),
            "quiet_flags": int(traffic.quiet_flags),
            "line_gap": binding.blanking[0],
            "frame_gap": binding.blanking[1],
            "expected": self.due,
            "open_end": int(self._flush or self._run.limit is not None),
            "open_start": int(gives_results(self._run, self._size)),
            "whole_frames": int(not prelude or self._resets_again),
            "frame_pixels": frame_out,
            "shrink": -(-frame_in // frame_out),
            "most_inside": unseen + (len(prelude.pixels) if prelude else 0),
            "patience": PATIENCE + self._dut.longest_wait,
            "tail": 1000 + max(scans, default=0),  # the last statistics come late
            "tap": self._dut.taps().index(self._run.tap) if self._run.tap else 0,
            "latency": self._latency,
        }
        writes = [self._dut.driven.writes, self._second_round.writes]
        is_timed = self._run.is_timed and self._run.limit is None
        return {
            "controls": controls,
            "writes": writes,
            "time_after": Outcome.FINISHED if is_timed else None,
        }

    @property
    def _second_round(self) -> Driven:
        return (self._run.prelude and self._run.prelude.then) or self._dut.driven

    @property
    def _resets_again(self) -> bool:
        return bool(self._run.prelude and self._run.prelude.pixels[-1, 3] & THEN_RESET)

    def __iter__(self) -> Iterator[tuple[Frame, Pixels]]:
        vhdl, waves = self._dut.design.vhdl, any(w.startswith("+waves=") for w in self._command)
        with ghdl.alongside(vhdl, self._folder, self._traffic.power_up, waves=waves) as link:
            yield from self._frames(link)
            self.ending.vhdl = link.findings()
        if self.ending.vhdl.error:
            self.ending.outcome = Outcome.STOPPED

    def _frames(self, link: ghdl.Link) -> Iterator[tuple[Frame, Pixels]]:
        folder, seed = self._folder, self._traffic.seed
        self._dut.write_memories(folder, self._second_round)
        (folder / "plan.json").write_text(json.dumps(self._plan()))
        (source, feed), (drain, sink) = _pipe(), _pipe()
        arguments = [f"+source=/dev/fd/{source}", f"+sink=/dev/fd/{sink}", f"+values={folder}"]
        arguments.append(f"+reset_clocks={self._dut.reset_clocks}")
        arguments += [
            f"+coverage={folder / 'coverage.dat'}",
            *["+resets_again"] * self._resets_again,
        ]
        power_up = ("zeros", "ones", "random").index(self._traffic.power_up)
        arguments.append(f"+verilator+rand+reset+{power_up}")
        environment = cocotb_environment(TOP, HDL / "bitisp_frame_bench.py", folder)
        started = time.perf_counter()
        with (folder / "log.txt").open("wb") as log:
            process = subprocess.Popen(
                [*self._command, *arguments, f"+verilator+seed+{seed % (2**31 - 1) + 1}"],
                cwd=self._dut.folder or folder,
                env=environment,
                pass_fds=(source, sink, *link.descriptors),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        os.close(source)
        os.close(sink)
        link.hand_over()

        inputs: queue.Queue[Frame | BaseException | None] = queue.Queue()
        outputs: queue.Queue[Pixels | Exception] = queue.Queue(1)
        abandoned = Event()
        try:
            Thread(target=self._feed, args=(feed, inputs), daemon=True).start()
            Thread(target=self._drain, args=(drain, outputs, abandoned), daemon=True).start()
            left, skipped = self.due, self._skipped
            while left and (frame := inputs.get()) is not None:
                if isinstance(frame, BaseException):
                    raise frame
                if skipped:
                    skipped -= 1
                    yield frame, np.empty((0, 4), np.uint16)
                    continue
                if isinstance(pixels := outputs.get(), Exception):
                    raise pixels
                yield frame, pixels
                left = left - len(pixels) if len(pixels) == self._at_once else 0
            process.wait()
        finally:
            process.kill()
            process.wait()
            abandoned.set()
            with contextlib.suppress(queue.Empty):
                outputs.get_nowait()
        self._conclude(time.perf_counter() - started, process.returncode)

    def _to_send(self, announce: Callable[[Frame], None]) -> Iterator[Pixels]:
        frames = self._stimulus.frames()
        announce(frame := next(frames))  # before a write that may never end
        if self._run.prelude:
            yield self._run.prelude.pixels
        yield from packed(frame)
        for frame in frames:
            announce(frame)
            yield from packed(frame)
        if self._flush:
            yield from packed(frame)
        if self._run.is_timed:
            yield np.tile(_END, self._dut.binding.input.lanes)
            yield _to_time(frame, min(TIMED_PIXELS, self._stimulus.pixels // 4))

    def _feed(self, descriptor: int, inputs: "queue.Queue[Frame | BaseException | None]") -> None:
        word = code_type(input_word_bits(self._dut.binding))
        try:
            with contextlib.suppress(BrokenPipeError), os.fdopen(descriptor, "wb") as pipe:
                for pixels in self._to_send(inputs.put):
                    pipe.write(pixels.astype(word, copy=False).data)
        except Exception as error:
            inputs.put(error)
        inputs.put(None)

    def _drain(
        self, descriptor: int, outputs: "queue.Queue[Pixels | Exception]", abandoned: Event
    ) -> None:
        parts = word_bits(self._dut.binding, self._dut.taps() if self._run.tap else ()) // 16
        with os.fdopen(descriptor, "rb") as pipe:
            for first in range(0, self.due, self._at_once):
                size = min(self._at_once, self.due - first)
                try:
                    words, filled = np.empty((size, 4, parts), np.uint16), 0
                except MemoryError as error:
                    return outputs.put(error)
                while filled < size and (n := pipe.readinto(words[filled : filled + CHUNK].data)):
                    filled += n // (8 * parts)
                    self.received += n // (8 * parts)
                outputs.put(from_words(words[:filled]))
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
        if faulty := re.search(r"(?m)^%Error: (.*\$readmem.*)", log):
            raise BitispError(f"the design's memory file cannot be read: {faulty[1]}")
        if (counts := self._folder / "coverage.dat").exists():
            ending.coverage = counts.read_bytes()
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

        ending.unanswered, sidebands = result["unanswered"], result["sidebands"]
        ending.vsync, ending.hsync = Pulses.of(sidebands), Pulses.of(sidebands >> 64)
        ending.null_byte = bool(sidebands >> 128)

        binding = self._dut.binding
        if (rate := self._folder / "rate.json").exists():
            pixels, ticks = json.loads(rate.read_text())
            clocks = ticks * binding.port_map.clocks_per_enable
            ending.throughput = pixels / clocks if clocks else None
        ending.statistics = {stage: [] for stage in binding.statistics}
        for updated, word in result["readings"]:
            values: dict[str, dict[str, int]] = {stage: {} for stage in binding.statistics}
            for stage, name, port in statistic_ports(binding):
                word, values[stage][name] = divmod(word, 1 << port.width)
            for bit, stage in enumerate(values):
                if updated >> bit & 1:
                    ending.statistics[stage].append(values[stage])
