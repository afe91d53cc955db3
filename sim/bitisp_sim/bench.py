"""One verification: build, simulate, compare, and on a failure find out why."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from numpy.typing import ArrayLike

from bitisp import BitispError, Config, Pipeline
from bitisp.io.files import atomic
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.diagnose import diagnose
from bitisp_sim.design.dut import Dut, own_core, user_design
from bitisp_sim.design.user_rtl import UserRtl
from bitisp_sim.reports.evidence import collect_evidence
from bitisp_sim.result import Result
from bitisp_sim.simulation import Simulation, Traffic
from bitisp_sim.simulators import icarus, verilator
from bitisp_sim.stimulus.frames import Stimulus, from_frames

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


class Bench:
    """A design and a stimulus."""

    def __init__(
        self,
        dut: Dut,
        stimulus: Stimulus,
        options: Options,
        progress: Progress = lambda step, done: None,
    ) -> None:
        self._dut, self._stimulus, self._options, self._progress = dut, stimulus, options, progress
        stalls = options.stalls
        if stalls is None:
            stalls = 0.5 if stimulus.pixels < 1_000_000 else 0.1
        self._traffic = Traffic(options.seed, stalls, stalls)

    def verify(self) -> Result:
        comparison = self.compare(waves=self._options.waves)
        result = comparison.result
        if self._options.evidence:
            result.evidence = collect_evidence(Pipeline(self._dut.config), comparison)
        if not result.passed:
            self._progress("looking for the cause", None)
            found = diagnose(self._dut, self._stimulus, self._traffic, comparison, self.compare)
            result.diagnosis = replace(found, stage=self._first_wrong_stage(result))
        return result

    def compare(
        self, traffic: Traffic | None = None, *, tap: int | None = None, waves: Path | None = None
    ) -> Comparison:
        """Simulate once. `tap` compares the output of that stage, not of the whole core."""
        dut, stimulus, options = self._dut, self._stimulus, self._options
        config, binding = dut.config, dut.binding
        if tap is not None:
            config = config.updated({"stages": config.stages[: tap + 1]})
            kept = {s: ports for s, ports in binding.statistics.items() if s in config.stages}
            binding = replace(binding, statistics=kept)
        self._progress("building the simulator", None)
        sources = dut.sources(probed=tap is not None)
        if options.simulator == "icarus":
            command, scratch = icarus.build(sources), icarus.scratch_parent()
        else:
            command, scratch = verilator.build(sources, waves=bool(waves)), None

        result = Result(stimulus.name, options.seed, config.stages)
        result.width, result.height, result.frames = stimulus.width, stimulus.height, stimulus.count
        comparison = Comparison(Pipeline(config, engine=options.engine), binding, result)
        with TemporaryDirectory(prefix="bitisp-", dir=scratch) as name:
            trace = Path(name, "waves.vcd")
            command += [f"+waves={trace}"] if waves else []
            run = Simulation(
                command, dut, stimulus, traffic or self._traffic, Path(name), tap=tap or 0
            )
            self._progress("simulating", lambda: run.received / stimulus.pixels)
            for frame, pixels in run:
                comparison.add(frame, pixels, count_clipping=options.evidence)
            if waves:
                with atomic(waves) as temporary:
                    shutil.move(trace, temporary)
        comparison.finish(run.ending)
        return comparison

    def _first_wrong_stage(self, result: Result) -> str | None:
        """Tap the stream after each stage of a bitisp core, in the very design that failed."""
        stages = self._dut.config.stages
        # A hang stops every stage, so only a wrong value can point at one.
        if len(stages) == 1 or not (self._dut.binding.is_bitisp_core and result.first_mismatch):
            return None
        with suppress(BitispError):  # a flattened netlist has no stages left to tap
            for tap, name in enumerate(stages):
                if self.compare(tap=tap).result.first_mismatch:
                    return name
        return None


def prepare(config: Config, stimulus: Stimulus, options: Options) -> Dut:
    """The design to verify, set to the stimulus's frame size."""
    config = config.updated({"core": {"width": stimulus.width, "height": stimulus.height}})
    return (
        user_design(config, options.rtl) if options.rtl else own_core(config, exact=options.exact)
    )


def verify(
    config: Config,
    frames: Sequence[ArrayLike],
    *,
    rtl: UserRtl | None = None,
    seed: int = 1,
    stalls: float | None = None,
    simulator: Literal["verilator", "icarus"] = "verilator",
) -> Result:
    """Run consecutive frames through the model and through the RTL, ours unless `rtl` is given."""
    check = Pipeline(config).check
    stimulus = from_frames("frames", [check(frame) for frame in frames])
    options = Options(seed, stalls, simulator, rtl=rtl)
    return Bench(prepare(config, stimulus, options), stimulus, options).verify()
