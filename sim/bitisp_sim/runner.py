"""Building a design once, and then simulating and comparing runs of it."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bitisp import BitispError
from bitisp.io.files import atomic
from bitisp.video import Frame
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.latency import best_latency, clocks_to_watch
from bitisp_sim.checking.reference import Reference
from bitisp_sim.coverage import Coverage
from bitisp_sim.options import Options, Progress
from bitisp_sim.pixels import Pixels
from bitisp_sim.run import Ending, Run
from bitisp_sim.simulation import EVERY_CLOCK, Simulation
from bitisp_sim.simulators import icarus, verilator
from bitisp_sim.targets.dut import Dut


class Runner:
    def __init__(self, dut: Dut, options: Options, progress: Progress) -> None:
        self.options, self.progress = options, progress
        self.allowance = Allowance(options.tolerance, options.ignore_border)
        self.notes = list(dut.binding.notes)
        binding = dut.binding
        self._latency = binding.port_map.output.latency if binding.output.is_unmarked else 0
        self._commands: dict[tuple[Any, ...], list[str]] = {}

    def reference(self, run: Run) -> Reference:
        reference = Reference(run, self.options.model, self.options.engine)
        if reference.pipeline:
            self.notes += [note for note in reference.pipeline.notes if note not in self.notes]
        return reference

    def compare(
        self,
        run: Run,
        allowance: Allowance | None = None,
        *,
        waves: Path | None = None,
        keep: Callable[[int, Frame], None] | None = None,
    ) -> Comparison:
        """Simulate once. `keep` is given each frame that comes."""
        comparison = Comparison(
            run,
            self.reference(run),
            self.allowance if allowance is None else allowance,
            count_clipping=self.options.evidence,
            keep=keep,
        )
        if self._latency is None:
            self._latency = self._find_latency(comparison)
            self.notes.append(
                f"no signal marks the output; it is taken with output.latency = {self._latency}"
            )
        return self.simulate(comparison, waves)

    def simulate(self, comparison: Comparison, waves: Path | None = None) -> Comparison:
        with self._simulation(comparison.run, comparison.size, waves=waves) as frames:
            self.progress("simulating", lambda: frames.received / frames.due)
            for frame, pixels in frames:
                comparison.add(frame, pixels)
        comparison.finish(frames.ending, frames.due)
        return comparison

    def collect(
        self, run: Run, size: tuple[int, int], most: int, latency: int | None = None
    ) -> tuple[Pixels, Ending]:
        """All that the design gives, up to `most` pixels, however it is cut into frames."""
        with self._simulation(replace(run, limit=most), size, latency, as_one=True) as simulation:
            ((_, output),) = simulation
        return output, simulation.ending

    def check_taps(self, run: Run) -> None:
        """At once, since a mistake in one would otherwise show only after a failure."""
        if not (taps := run.dut.named_taps):
            return
        if verilator.elaboration_fault(run.dut.sources(tapped=True)):
            for tap in taps:
                alone = replace(run.dut, named_taps=[tap]).sources(tapped=True)
                if fault := verilator.elaboration_fault(alone):
                    raise BitispError(f"tap {tap.name}: {fault}")
        for tap in taps:
            try:
                tapped = replace(run, tap=tap)
                Comparison(tapped, self.reference(tapped), self.allowance).first_expected()
            except BitispError as error:
                raise BitispError(f"tap {tap.name}: {error}") from error

    def coverage(self, dut: Dut, ending: Ending) -> Coverage | None:
        return Coverage.read(ending.coverage, dut.own_files) if self.options.coverage else None

    def _command(self, run: Run, *, waves: bool) -> list[str]:
        taps = str(run.dut.taps()) if run.tap else ""
        key = id(run.dut.design), taps, waves, len(run.dut.driven.script)
        if key not in self._commands or not run.dut.from_files:
            self.progress("building the simulator", None)
            sources = run.dut.sources(tapped=bool(run.tap))
            self._commands[key] = (
                icarus.build(sources)
                if self.options.simulator == "icarus"
                else verilator.build(sources, verilator.Extras(waves, self.options.coverage))
            )
        return self._commands[key]

    @contextmanager
    def _simulation(
        self,
        run: Run,
        size: tuple[int, int],
        latency: int | None = None,
        *,
        waves: Path | None = None,
        as_one: bool = False,
    ) -> Iterator[Simulation]:
        command = self._command(run, waves=bool(waves))
        latency = (self._latency or 0) if latency is None else latency
        scratch = icarus.scratch_parent() if self.options.simulator == "icarus" else None
        with TemporaryDirectory(prefix="bitisp-", dir=scratch) as name:
            trace = Path(name, "waves.vcd")
            command = command + [f"+waves={trace}"] * bool(waves)
            yield Simulation(command, run, Path(name), size, latency, as_one=as_one)
            if waves:
                with atomic(waves) as temporary:
                    shutil.move(trace, temporary)
                for inner in Path(name).glob("waves.*.ghw"):  # GHDL's, of the inside of VHDL
                    with atomic(waves.with_suffix("".join(inner.suffixes))) as temporary:
                        shutil.move(inner, temporary)

    def _find_latency(self, comparison: Comparison) -> int:
        run, binding = comparison.run, comparison.run.dut.binding
        if comparison.size != (run.stimulus.height, run.stimulus.width):
            raise BitispError("an output of another size than the input needs output.valid")
        lanes = binding.output.lanes
        most, clocks = clocks_to_watch(run.stimulus.width // lanes, binding.blanking[0])
        watching = replace(run, stimulus=run.stimulus.first(1), is_timed=False)
        output, _ = self.collect(watching, comparison.size, clocks * lanes, EVERY_CLOCK)
        if len(output) < clocks * lanes:
            return 0  # it has stopped, which the run itself will report
        return best_latency(output, comparison.first_expected(), lanes, most)
