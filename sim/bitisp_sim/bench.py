"""One verification: build, simulate, compare, and on a failure find out why."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from numpy.typing import ArrayLike

from bitisp import BitispError, Config, Pipeline
from bitisp.io.files import atomic
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import OPENING_PIXELS, Comparison
from bitisp_sim.checking.latency import best_latency, clocks_to_watch
from bitisp_sim.checking.reference import Reference
from bitisp_sim.checking.user_model import ExpectedFrames, Model, ModelFile, checked_codes
from bitisp_sim.result import Result
from bitisp_sim.simulation import EVERY_CLOCK, Run, Simulation, Traffic
from bitisp_sim.simulators import icarus, verilator
from bitisp_sim.stimulus.frames import Stimulus, from_frames
from bitisp_sim.targets.choose import Target, choose_target
from bitisp_sim.targets.dut import Dut
from bitisp_sim.targets.user_rtl import UserRtl

Progress = Callable[[str, Callable[[], float] | None], None]
"""Hears of each step, with a way to ask what share of it is done, if that can be known."""


@dataclass(frozen=True)
class Options:
    seed: int = 1
    stalls: float | None = None
    """Default: heavy on a short stimulus, and light on a long one, where cycles cost time."""
    simulator: Literal["verilator", "icarus"] = "verilator"
    engine: str = "numpy"
    rtl: UserRtl | None = None
    exact: bool = False
    waves: Path | None = None
    evidence: bool = False
    """Collect what the HTML report shows."""
    model: Model | None = None
    """The user's, in place of the config's stages."""
    vary: int = 0
    tolerance: int = 0
    ignore_border: int = 0

    def __post_init__(self) -> None:
        if min(self.vary, self.tolerance, self.ignore_border) < 0:
            raise BitispError("--vary, --tolerance and --ignore-border cannot be negative")
        if not self.rtl and (self.tolerance or self.ignore_border):
            raise BitispError("--tolerance and --ignore-border go with --rtl: our core is exact")
        if not self.rtl and self.model:
            raise BitispError("--model and --expected go with --rtl FILE, the design to verify")


class Bench:
    """A design and a stimulus, which is in the codes of the design's input port."""

    def __init__(
        self,
        dut: Dut,
        stimulus: Stimulus,
        options: Options,
        progress: Progress = lambda step, done: None,
    ) -> None:
        self._options, self._progress = options, progress
        self._allowance = Allowance(options.tolerance, options.ignore_border)
        port_map, stalls = dut.binding.port_map, options.stalls
        if dut.is_exact and (self._allowance or any(port_map.output.late)):
            raise BitispError("a core that bitisp exported is held to every bit, with no allowance")
        if stalls is None:
            stalls = 0.5 if stimulus.pixels < 1_000_000 else 0.1
        start: Any = "zeros" if port_map.power_up == "zero" else "random"
        stalls *= dut.takes_stalls
        self._run = Run(dut, stimulus, Traffic(options.seed, stalls, stalls, power_up=start))
        self._latency = port_map.output.latency if dut.binding.output.is_unmarked else 0
        self._commands: dict[tuple[Any, ...], list[str]] = {}
        self._notes = list(dut.binding.notes)

    def verify(self) -> Result:
        return self._judge(self._run, other_starts=True)

    def verify_varied(self) -> list[Result]:
        """The run itself, and then `vary` more, up to the first that fails."""
        if not (count := self._options.vary):
            return [self.verify()]
        from bitisp_sim.vary import Variations

        variations = Variations(self._run, self._options.model)
        self._notes.append(f"--vary changes {', '.join(variations.keys)}")
        results = [self.verify()]
        if results[0].passed:
            variations.settle_followers(lambda run: self.compare(run).result.passed)
            for run, changes in variations.variants(count):
                results.append(self._judge(run))
                results[-1].changes = changes
                results[-1].name += f", varied {len(results) - 1}"
                if not results[-1].passed:
                    break
            else:
                if len(results) <= count:
                    results[-1].notes.append(f"--vary found only {len(results)} sets of settings")
                    count = len(results) - 1
        for index, result in enumerate(results, 1):
            result.settings = f"settings {index} of {count + 1}"
        return results

    def _judge(self, run: Run, *, other_starts: bool = False) -> Result:
        options, two_states = self._options, self._options.simulator == "verilator"
        seen = self.compare(run, waves=options.waves)
        result, unlucky = seen.result, []
        if result.passed and other_starts and two_states and run.dut.from_files:
            unlucky = self._from_other_starts(seen)
        if not result.passed or unlucky:
            from bitisp_sim.diagnosis.diagnose import depends_on_start, diagnose

            self._progress("looking for the cause", None)
            if unlucky:
                seen, result = unlucky[0], unlucky[0].result
                found = depends_on_start(seen.run.traffic.power_up == "ones")
            else:
                found = diagnose(seen, self.compare, two_states=two_states)
            result.diagnosis = replace(found, stage=self._first_wrong_stage(seen))
        if options.evidence:
            from bitisp_sim.reports.evidence import collect_evidence

            result.evidence = collect_evidence(seen)
        result.notes = self._notes
        return result

    def _from_other_starts(self, seen: Comparison) -> list[Comparison]:
        """The opening once more from all zeros and all ones, since one random start can be lucky.

        Returns those that fail.
        """
        run, (height, width) = seen.run, seen.size
        if run.traffic.power_up != "random":
            return []
        limit = min(len(seen.opening) * height * width, OPENING_PIXELS, seen.result.pixels_due)

        def attempt(start: str) -> Comparison:
            other, frames = (
                replace(run.with_traffic(power_up=start), limit=limit),
                iter(seen.opening),
            )
            return self._simulate(
                Comparison(other, seen.reference, self._allowance, process=lambda _: next(frames))
            )

        with ThreadPoolExecutor() as pool:
            return [each for each in pool.map(attempt, ("zeros", "ones")) if not each.result.passed]

    def compare(self, run: Run | None = None, *, waves: Path | None = None) -> Comparison:
        """Simulate once."""
        run, options = run or self._run, self._options
        reference = Reference(run, options.model, options.engine)
        comparison = Comparison(run, reference, self._allowance, count_clipping=options.evidence)
        if self._latency is None:
            self._latency = self._find_latency(comparison)
            self._notes.append(
                f"no signal marks the output; it is taken with output.latency = {self._latency}"
            )
        return self._simulate(comparison, waves)

    def _simulate(self, comparison: Comparison, waves: Path | None = None) -> Comparison:
        height, width = comparison.size
        with self._simulation(comparison.run, height * width, self._latency or 0, waves) as frames:
            self._progress("simulating", lambda: frames.received / frames.due)
            for frame, pixels in frames:
                comparison.add(frame, pixels)
        comparison.finish(frames.ending, frames.due)
        return comparison

    @contextmanager
    def _simulation(
        self, run: Run, frame_pixels: int, latency: int, waves: Path | None = None
    ) -> Iterator[Simulation]:
        in_icarus = self._options.simulator == "icarus"
        key = id(run.dut.design), run.tap is None, bool(waves), len(run.dut.driven.script)
        if key not in self._commands or not run.dut.from_files:
            self._progress("building the simulator", None)
            sources = run.dut.sources(probed=run.tap is not None)
            self._commands[key] = (
                icarus.build(sources) if in_icarus else verilator.build(sources, waves=bool(waves))
            )
        scratch = icarus.scratch_parent() if in_icarus else None
        with TemporaryDirectory(prefix="bitisp-", dir=scratch) as name:
            trace = Path(name, "waves.vcd")
            command = self._commands[key] + [f"+waves={trace}"] * bool(waves)
            yield Simulation(command, run, Path(name), frame_pixels, latency)
            if waves:
                with atomic(waves) as temporary:
                    shutil.move(trace, temporary)

    def _find_latency(self, comparison: Comparison) -> int:
        run, binding = comparison.run, comparison.run.dut.binding
        if comparison.size != (run.stimulus.height, run.stimulus.width):
            raise BitispError("an output of another size than the input needs output.valid")
        lanes = binding.output.lanes
        most, clocks = clocks_to_watch(run.stimulus.width // lanes, binding.line_gap)
        watching = replace(run, stimulus=run.stimulus.first(1), limit=clocks * lanes)
        with self._simulation(watching, clocks * lanes, EVERY_CLOCK) as simulation:
            ((_, output),) = simulation
        if len(output) < clocks * lanes:
            return 0  # it has stopped, which the run itself will report
        return best_latency(output, comparison.first_expected(), lanes, most)

    def _first_wrong_stage(self, seen: Comparison) -> str | None:
        """Tap the stream after each stage of a bitisp core, in the very design that failed."""
        stages = seen.result.stages
        # A hang stops every stage, so only a wrong value can point at one.
        if len(stages) < 2 or not seen.result.first_mismatch:
            return None
        for port in seen.run.dut.stage_ports:
            run = replace(seen.run, dut=replace(seen.run.dut, stage_ports=(port,)))
            with suppress(BitispError):  # a flattened netlist has no stages left to tap
                for tap, name in enumerate(stages):
                    if self.compare(replace(run, tap=tap)).result.first_mismatch:
                        return name
                break
        return None


def target_of(config: Config, options: Options) -> Target:
    return choose_target(
        config,
        options.rtl,
        own_model=bool(options.model),
        compiled_in=options.exact,
        seed=options.seed,
    )


def prepare(config: Config, stimulus: Stimulus, options: Options) -> Dut:
    """The design to verify, set to the stimulus's frame size."""
    return target_of(config, options).at_size(stimulus.width, stimulus.height)


def verify(
    config: Config | None,
    frames: Sequence[ArrayLike],
    *,
    rtl: UserRtl | None = None,
    seed: int = 1,
    stalls: float | None = None,
    simulator: Literal["verilator", "icarus"] = "verilator",
    model: Callable[..., Any] | str | None = None,
    expected: Sequence[ArrayLike] | None = None,
    vary: int = 0,
    tolerance: int = 0,
    ignore_border: int = 0,
) -> Result:
    """Run consecutive frames through a model and through the RTL, ours unless `rtl` is given.

    The model is the config's stages; or `model`, a function of a frame or "FILE.py:FUNCTION"; or
    the frames `expected`. With `vary`, the result is that of the first run to fail, or the last.
    """
    if model and expected is not None:
        raise BitispError("give either `model` or `expected`")
    own: Model | None = ModelFile.parse(model) if isinstance(model, str) else model
    own = own or (None if expected is None else ExpectedFrames(arrays=tuple(expected)))
    options = Options(seed, stalls, simulator, rtl=rtl, model=own, vary=vary)
    options = replace(options, tolerance=tolerance, ignore_border=ignore_border)
    config = config or Config.from_dict({})
    target = target_of(config, options)
    design = target.read
    if design and own:
        depths = design.binding.input.depths
        codes = [checked_codes(frame, depths, "`frames`", "input") for frame in frames]
    else:
        codes = [*map(Pipeline(config).check, frames)]
        codes = [*map(design.binding.input.to_port, codes)] if design else codes
    stimulus = from_frames("frames", codes)
    dut = target.at_size(stimulus.width, stimulus.height)
    return Bench(dut, stimulus, options).verify_varied()[-1]
