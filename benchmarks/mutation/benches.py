"""The benches that a mutation meets. Each is a function of its number, true if the bench passes."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.mutation.mutants import SELECTOR
from benchmarks.mutation.shapes import Shape, settings
from bitisp import BitispError, Config
from bitisp_rtl import RegisterMap
from bitisp_sim.bench import Bench, Options
from bitisp_sim.protocol import run_on_pins
from bitisp_sim.run import Run, Traffic
from bitisp_sim.stimulus import patterns
from bitisp_sim.stimulus.frames import Stimulus
from bitisp_sim.targets.core import GeneratedCore
from bitisp_sim.targets.dut import Dut
from bitisp_sim.targets.elaboration import Core, loadable_core
from bitisp_sim.vary import Variations

Passes = Callable[[int], bool]
Size = tuple[int, int]
FOLDER = Path(__file__).parents[2] / "tests" / "rtl" / "core"
FOR_ANY_STAGE = [
    "broken_frames_are_flagged_and_forgotten",
    "a_commit_waits_for_the_last_pixel",
    "a_commit_waits_for_a_last_beat_that_comes_alone",
    "frame_size_is_a_register",
    "tables_load_at_any_pace",
    "reset_in_mid_frame",
]
FOR_ANY_BUS = [
    "every_bit_holds_both_values",
    "limits_are_exact",
    "no_register_has_a_second_address",
]
BUS_PERIODS = 2, 26  # in ns, against 10 for the core


def _sized(config: Config, width: int, height: int) -> Config:
    return config.updated({"core": {"width": width, "height": height}})


class FrameBenches:
    """What `bitisp verify` runs, with every setting written over the bus."""

    def __init__(self, base: Config, verilog: str, seed: int) -> None:
        self._base, self._verilog, self._seed = base, verilog, seed

    def _dut(self, config: Config, stimulus: Stimulus, seed: int) -> Dut:
        size = stimulus.width, stimulus.height
        # The blanking that a camera or a display gets follows from the size that the core has.
        built = _sized(self._base, *size) if self._base.core.edges else self._base
        dut = GeneratedCore.of(built, seed=seed)
        files = {**dut.design.generated, "bitisp_core.v": self._verilog}
        dut = replace(dut, design=replace(dut.design, generated=files))
        return dut.with_settings(_sized(config, *size))

    def _bench(self, config: Config, stimulus: Stimulus, seed: int) -> Passes:
        dut = self._dut(config, stimulus, seed)

        def passes(number: int) -> bool:
            mutant = replace(dut, memories={**dut.memories, SELECTOR: [number]})
            with suppress(BitispError):  # a write was refused
                return Bench(mutant, stimulus, Options(seed)).compare().result.passed
            return False

        return passes

    def listed(self, folder: Path) -> Iterator[Passes]:
        base, writes = self._base, RegisterMap(self._base).writes()
        for run, keys in enumerate(settings(folder, base)):
            config, seed = base.updated(keys), self._seed + run
            if not run or RegisterMap(config).writes() != writes or base.core.edges:
                for stimulus in patterns.builtin(config, seed):
                    yield self._bench(config, stimulus, seed)

    def varied(self, count: int, least: Size, most: Size) -> Iterator[Passes]:
        """Under `--vary`, on frames of random sizes."""
        base, seed = self._base, self._seed + count
        (stimulus,) = patterns.builtin(base, seed, patterns.fitting_size(base, 64, 48))
        rng = np.random.default_rng(seed)
        first = Run(self._dut(base, stimulus, seed), stimulus, Traffic(seed, 0, 0))
        for run, (varied, _) in enumerate(Variations(first, None).variants(count)):
            config, size = varied.dut.config, rng.integers(least, most, endpoint=True).tolist()
            size[0] += -size[0] % config.core.pixels_per_clock
            size = size if patterns.takes(config, *size) else patterns.fitting_size(config, *size)
            yield self._bench(config, *patterns.builtin(config, seed + run, size), run)

    def many_lights(self) -> Iterator[Passes]:
        if self._base.stages == ("awb",):
            for seed, slope in enumerate((-1.1, 0.7, -0.6), self._seed):
                config = self._base.updated({"awb": {"slope": slope, "intercept": 0.4}})
                yield self._bench(config, patterns.lights(config, seed), seed)


class PinBenches:
    """The cocotb tests of tests/rtl/core."""

    def __init__(self, shape: Shape, verilog: str, folder: Path) -> None:
        self._parts, self._base, self._small = shape.parts, shape.config, shape.small
        self._verilog, self._folder = verilog, folder

    def usual(self) -> Iterator[Passes]:
        small, parts = self._small, self._parts
        if "sync_out" in parts:
            yield from self._each(small, "sync")
        elif small.core.edges:
            for period in BUS_PERIODS:
                os.environ["BUS_PERIOD"] = str(period)
                yield from self._each(small, "edges")
                yield from self._each(small, "crossings")
                if "bus_clock" in parts:
                    yield from self._each(small, "bus", FOR_ANY_BUS)
        elif "guard" in parts:
            yield from self._each(small, "protocol")
        else:
            yield from self._each(small, "protocol", FOR_ANY_STAGE)
        if "control" in parts:
            yield from self._each(small, "bus")
        if "crop" in parts:
            yield from self._each(_sized(self._base, 20, 10), "crop")
        if "scale" in parts:
            yield from self._each(_sized(self._base, 40, 18), "scale")

    def long(self) -> Iterator[Passes]:
        small, parts = self._small, self._parts
        if parts[0] in small.stages or "control" in parts:
            yield from self._each(small, "range", ["settings_of_any_value_act_as_in_the_model"])
        if "control" in parts or "bus_clock" in parts:
            yield from self._each(small, "range", ["every_bit_of_the_frame_count_is_read"])
        if "control" in parts:
            tests = ["the_frame_count_carries", "every_bit_of_the_statistics_is_read"]
            yield from self._each(small, "range", tests)
            for keys in settings(self._folder, small)[2:5]:
                yield from self._each(small.updated(keys), "range", ["registers_start_as_exported"])
        if "shading" in parts:
            steep = small.updated(settings(self._folder, small)[2])
            yield from self._each(steep, "range", ["a_grid_fits_every_width_and_height"])

    def _each(self, config: Config, bench: str, tests: Sequence[str] = ()) -> Iterator[Passes]:
        path, core = FOLDER / f"{bench}_bench.py", loadable_core(config)
        core = replace(core, logic=self._verilog)
        for test in tests or re.findall(r"@test\nasync def (\w+)", path.read_text()):
            run = partial(self._run, config, core, path, test)
            clocks = int(re.search(r"took (\d+) clocks", run(-1, 0))[1])
            yield partial(self._passes, partial(run, 3 * clocks + 5000))

    def _run(self, config: Config, core: Core, bench: Path, test: str, limit: int, n: int) -> str:
        with TemporaryDirectory(dir=self._folder) as folder:
            for name, words in {**core.memories, SELECTOR: [n]}.items():
                Path(folder, f"{name}.hex").write_text("".join(f"{word:x}\n" for word in words))
            arguments = [f"+values={folder}", f"+limit={limit}"]
            return run_on_pins(config, bench, test, Path(folder), core, arguments)

    @staticmethod
    def _passes(run: Callable[[int], str], number: int) -> bool:
        with suppress(AssertionError):
            return bool(run(number))
        return False
