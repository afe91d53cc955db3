"""One verification: simulate, compare, stress what passes, and explain what fails."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Literal

from numpy.typing import ArrayLike

from bitisp import BitispError, Config, Pipeline
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.user_model import ExpectedFrames, Model, ModelFile, Wires, checked_codes
from bitisp_sim.coverage import Coverage
from bitisp_sim.hdl.finding import apply_findings
from bitisp_sim.options import Options, Progress
from bitisp_sim.reports.actual import saving
from bitisp_sim.result import Result
from bitisp_sim.run import Outcome, Run, Traffic
from bitisp_sim.runner import Runner
from bitisp_sim.simulation import gives_results
from bitisp_sim.stimulus.frames import Stimulus, from_frames
from bitisp_sim.targets.choose import Target, choose_target
from bitisp_sim.targets.dut import Dut
from bitisp_sim.targets.user_rtl import UserRtl


class Bench:
    """A design and a stimulus, which is in the codes of the design's input port."""

    def __init__(
        self,
        dut: Dut,
        stimulus: Stimulus,
        options: Options,
        progress: Progress = lambda step, done: None,
    ) -> None:
        self._options, self._runner = options, Runner(dut, options, progress)
        port_map, stalls = dut.binding.port_map, options.stalls
        if options.coverage:
            self._runner.notes += dut.coverage_notes()
        starts_at_zero = dut.can_start_at_zero(options.simulator)
        self._lacks_zeros = port_map.power_up == "zero" and not starts_at_zero
        if self._lacks_zeros:  # so the verdict must not claim them
            dut = dut.with_map({"power_up": "any"})
        if stalls is None:
            stalls = 0.5 if stimulus.pixels < 1_000_000 else 0.1
        stalls *= dut.takes_stalls
        start: Any = "zeros" if dut.binding.port_map.power_up == "zero" else "random"
        run = Run(dut, stimulus, Traffic(options.seed, stalls, stalls, power_up=start))
        unchecked = run.watched.unchecked_frames
        if dut.is_exact and (self._runner.allowance or any(run.watched.late) or unchecked):
            raise BitispError("a core that bitisp exported is held to every bit, with no allowance")
        if stimulus.is_still and not isinstance(options.model, ExpectedFrames):
            run = replace(run, stimulus=stimulus.longer(unchecked))
        self._run = run

    def compare(self) -> Comparison:
        """Simulate once, and do no more."""
        return self._runner.compare(self._run)

    def verify(self) -> Result:
        run, options, binding = self._run, self._options, self._run.dut.binding
        self._runner.check_taps(run)
        can_wait = "ready" in binding.input.roles
        with saving(options.save_actual, run, self._runner.notes) as keep:
            timed = replace(run, is_timed=can_wait and not run.dut.is_enclosed)
            seen = self._runner.compare(timed, waves=options.waves, keep=keep)
        seen.run = run
        if self._lacks_zeros and seen.ending.outcome == Outcome.UNKNOWN:
            raise BitispError(
                'an output is X, and power_up = "zero" cannot be applied under Icarus: '
                "use Verilator, or give the design initial values"
            )
        if gives_results(run, seen.size):
            self._runner.notes.append("a result that comes before the first frame is not counted")
        result = self._judge(seen, other_starts=True)
        if result.passed:
            full_rate = binding.input.lanes / binding.port_map.clocks_per_enable
            result.throughput = seen.ending.throughput if can_wait else full_rate
        if result.passed and options.stress:
            self._stress(seen)
        return result

    def verify_varied(self) -> list[Result]:
        """The run itself, and then `vary` more, up to the first that fails."""
        if not (count := self._options.vary):
            return [self.verify()]
        from bitisp_sim.vary import Variations

        variations, runner = Variations(self._run, self._options.model), self._runner
        runner.notes.append(f"--vary changes {', '.join(variations.keys)}")
        results = [self.verify()]
        if results[0].passed:
            variations.settle_followers(lambda run: runner.compare(run).result.passed)
            for run, changes in variations.variants(count):
                results.append(self._judge(runner.compare(run, waves=self._options.waves)))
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

    def _judge(self, seen: Comparison, *, other_starts: bool = False) -> Result:
        options, runner = self._options, self._runner
        two_states, unlucky = options.simulator == "verilator", []
        coverage = runner.coverage(seen.run.dut, seen.ending)
        if seen.result.passed and other_starts and two_states and seen.run.dut.from_files:
            unlucky = self._from_other_starts(seen)
        seen = unlucky[0] if unlucky else seen
        result = seen.result
        if not result.passed:
            from bitisp_sim.diagnosis.diagnose import diagnose
            from bitisp_sim.diagnosis.power_up import depends_on_start

            runner.progress("looking for the cause", None)
            if unlucky:
                result.diagnosis = depends_on_start(seen.run.traffic.power_up == "ones")
            else:
                result.diagnosis = diagnose(seen, runner.compare, two_states=two_states)
        taps: list[Comparison] = []
        if not result.passed or (options.evidence and seen.run.dut.named_taps):
            from bitisp_sim.diagnosis.taps import compare_taps

            taps = compare_taps(seen, runner.compare, every=options.evidence)
        if options.evidence:
            from bitisp_sim.reports.evidence import collect_evidence

            result.evidence = collect_evidence(seen, taps)
        result.notes, result.coverage = runner.notes, coverage
        apply_findings(result, seen.run.dut.findings, options.simulator)
        return result

    def _from_other_starts(self, seen: Comparison) -> list[Comparison]:
        """The opening once more from all zeros and all ones, since one random start can be lucky.

        Returns those that fail.
        """
        if seen.run.traffic.power_up != "random":
            return []

        def attempt(start: str) -> Comparison:
            other = replace(seen.run.with_traffic(power_up=start), limit=seen.opening_pixels)
            frames = iter(seen.opening)
            return self._runner.simulate(
                Comparison(other, seen.reference, seen.allowance, process=lambda _: next(frames))
            )

        with ThreadPoolExecutor() as pool:
            runs = list(pool.map(attempt, ("zeros", "ones")))
        # VHDL's checks of ranges and its assertions need not hold in a state that is made up.
        for each in runs:
            if error := each.ending.vhdl.error:
                start = each.run.traffic.power_up
                self._runner.notes.append(f"a power-up with all {start} is not checked: {error}")
        return [each for each in runs if not (each.result.passed or each.ending.vhdl.error)]

    def _stress(self, seen: Comparison) -> None:
        from bitisp_sim.stress.trials import run_trials

        result = seen.result
        result.stress, endings = run_trials(seen, self._runner)
        covered = (self._runner.coverage(seen.run.dut, ending) for ending in endings)
        result.coverage = Coverage.merged([result.coverage, *covered])
        if waived := [trial.name for trial in result.stress if trial.status == "waived"]:
            result.allowed.append(f"the waived trials {', '.join(waived)}")
        if failed := [trial.name for trial in result.stress if trial.status == "fail"]:
            result.fault = f"it passes a plain run, but fails under --stress: {', '.join(failed)}"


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
    stress: bool = False,
    coverage: bool = False,
) -> Result:
    """Run consecutive frames through a model and through the RTL, ours unless `rtl` is given.

    The model is the config's stages; or `model`, a function of a frame or "FILE.py:FUNCTION"; or
    the frames `expected`. With `vary`, the result is that of the first run to fail, or the last.
    """
    if model and expected is not None:
        raise BitispError("give either `model` or `expected`")
    own: Model | None = ModelFile.parse(model) if isinstance(model, str) else model
    own = own or (None if expected is None else ExpectedFrames(arrays=tuple(expected)))
    options = Options(seed, stalls, simulator, rtl=rtl, model=own, vary=vary, stress=stress)
    options = replace(options, tolerance=tolerance, ignore_border=ignore_border, coverage=coverage)
    config = config or Config.from_dict({})
    target = target_of(config, options)
    design = target.read
    if design and own:
        wires = Wires.of_port("input", design.binding.input.depths)
        codes = [checked_codes(frame, wires, "`frames`") for frame in frames]
    else:
        codes = [*map(Pipeline(config).check, frames)]
        codes = [*map(design.binding.input.to_port, codes)] if design else codes
    stimulus = from_frames("frames", codes)
    dut = target.at_size(stimulus.width, stimulus.height)
    results = Bench(dut, stimulus, options).verify_varied()
    results[-1].coverage = Coverage.merged(result.coverage for result in results)
    return results[-1]
