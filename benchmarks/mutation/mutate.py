"""Plant single faults in the generated RTL, and count how many the project's benches catch.

A fault first meets the frame bench: the built-in stimulus under the default settings, under others
written over the bus, and under those of `--vary`. What survives meets the protocol bench, with its
broken frames, commits during video and resets, and at last a longer `--vary` on larger frames.
Around the stages, the protocol bench comes first.
"""

import argparse
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import numpy as np

from benchmarks.mutation.planting import SELECTOR, plant, with_no_selector_port
from bitisp import BitispError, Config
from bitisp.io.cube import cube_text
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap
from bitisp_rtl.emit.design import Design
from bitisp_sim.bench import Bench, Options
from bitisp_sim.portmap.binding import bind
from bitisp_sim.portmap.file import PortMap
from bitisp_sim.protocol import run_on_pins
from bitisp_sim.run import Run, Traffic
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.stimulus import patterns
from bitisp_sim.stimulus.frames import Stimulus
from bitisp_sim.targets.core import GeneratedCore
from bitisp_sim.targets.dut import Dut
from bitisp_sim.targets.elaboration import Core, loadable_values
from bitisp_sim.vary import Variations

Passes = Callable[[int], bool]
"""Whether a bench passes with this fault selected. Number 0 is none."""
AIM = 0.99
VARIED, LAST_RESORT = 10, 20
BENCHES = Path(__file__).parents[2] / "tests" / "rtl" / "core"
FOR_ANY_STAGE = [
    "broken_frames_are_flagged_and_forgotten",
    "a_commit_waits_for_the_last_pixel",
    "a_commit_waits_for_a_last_beat_that_comes_alone",
    "frame_size_is_a_register",
    "tables_load_at_any_pace",
    "reset_in_mid_frame",
]
# Counters are as wide as the largest frame needs, and the stimulus includes that frame.
CORE = {"max_width": 256, "max_height": 128, "width": 256, "height": 128}
SHAPES = {
    **{name: {"stages": [name]} for name in STAGES},
    "directional": {"stages": ["demosaic"], "demosaic": {"method": "directional"}},
    "awb-power": {
        "stages": ["awb"],
        "awb": {"method": "power", "mosaic": True, "keep_white": True, "smoothing": 2},
    },
    "local_tone": {"stages": ["local_tone"], "bits": 16},
    "lut3d": {"stages": ["lut3d"], "lut3d": {"size": 9}},
    "tetrahedral": {"stages": ["lut3d"], "lut3d": {"size": 9, "interpolation": "tetrahedral"}},
    "awb-learned": {"stages": ["awb"], "awb": {"method": "learned"}},
    "level-smoothed": {"stages": ["level"], "level": {"smoothing": 2, "max_gain": 3}},
    "crop": {
        "stages": ["crop", "demosaic"],
        "crop": {"left": 2, "right": 4, "top": 2, "bottom": 3},
    },
    "core": {"awb": {"block": 4}},
}
AROUND_THE_STAGES = r"guard\w*|committer|control\w*"
IN_A_STAGE, IN_THE_CORE = 15, 55  # 400 in all


def settings(folder: Path, base: Config) -> list[dict]:
    """What each stage is tried under. A register that never changes hides the faults behind it."""
    rng = np.random.default_rng(0)
    cube, curve = folder / "random.cube", folder / "random.csv"
    cube.write_text(cube_text(rng.random((9, 9, 9, 3)), "random"))
    x = np.geomspace(1e-5, 1, 200)
    y, inverse = rng.random(200), folder / "inverse.csv"  # so that each bit has both values
    for path, values in ((curve, y), (inverse, 1 - y)):
        np.savetxt(path, np.c_[x, values], delimiter=",", header="x,y", comments="")
    gains, weights = folder / "gains.csv", folder / "weights.csv"
    np.savetxt(gains, 2 ** rng.uniform(-2, 2.99, (52, 17)), "%.5f", ",")
    np.savetxt(weights, 2 ** rng.uniform(-8, 0.99, (32, 32)), "%.5f", ",")
    return [
        {},
        {"awb": {"file": str(weights)}} if base.awb.method == "learned" else {},
        {
            "pattern": "grbg",
            "crop": {"left": 170, "right": 21, "top": 84, "bottom": 10},
            "black_level": {"level": [64, 51.25, 333.5, 7.75], "white": 1000},
            "defects": {"threshold": 0.0213},
            "shading": {"file": str(gains)},
            "denoise": {"shot": 0.01, "read": 0.02},
            "meter": {"clip": 0.333},
            "local_tone": {"key": 0.7, "compression": 1.333, "detail": 0.667, "smoothing": 2},
            "sharpen": {"amount": 5.33, "threshold": 0.0208, "overshoot": 0.0417},
            "tone": {"file": str(curve)},
            "level": {"low": 0.3, "high": 0.6, "black": 341, "white": 682},
            "awb": {"slope": -1.1, "intercept": 0.4, "segment": [-1, 1.5], "theta": 0.3},
            "ccm": {"matrix": [[3.3, -2.6, 0.4], [-4.4, 0.7, 5.1], [0.6, 6.3, -5.7]]},
            "saturation": {"gain": [2.5, 0.37]},
            "gamma": {"gamma": 1.7},
            "lut3d": {"file": str(cube)},
            "ycbcr": {"standard": "bt601", "range": "full"},
        },
        {
            "pattern": "gbrg",
            "crop": {"left": 84, "right": 106, "top": 42, "bottom": 53},
            "defects": {"threshold": 0.1667},
            "shading": {"corner_gain": [0.2, 7.9, 1.7, 3]},
            "denoise": {"shot": 0.0007, "read": 0},
            "meter": {"clip": 0.667},
            "local_tone": {"key": 0.02, "compression": 0.667, "detail": 2.333, "smoothing": 9},
            "sharpen": {"amount": 2.67, "threshold": 0.0417, "overshoot": 0.3333},
            "black_level": {"level": [900.5, 170.75, 0.25, 600]},
            "level": {"mode": "manual", "black": 170, "white": 853, "low": 0, "high": 1},
            "awb": {"slope": 0.7, "intercept": -0.9, "theta": 0, "log2_gains": [2.4, -1.3]},
            "saturation": {"gain": [0.63, 2.3]},
            "ccm": {"matrix": [[-3.3, 2.6, 1.4], [4.4, -0.7, -2.1], [-4.6, -1.3, 6.7]]},
            "gamma": {"file": str(curve)},
            "ycbcr": {"standard": "bt601"},
        },
        {"awb": {"mode": "manual", "log2_gains": [-1.7, 2.9]}, "ycbcr": {"range": "full"}},
        {"gamma": {"file": str(inverse)}, "tone": {"file": str(inverse)}},
        {name: {"bypass": True} for name in STAGES},
    ]


class FrameBenches:
    def __init__(self, design: Design, verilog: str, seed: int) -> None:
        values, self._memories = loadable_values(design.values)
        self._design, self._seed = design, seed
        self._sources = Sources({"faulty.v": verilog, "values.sv": values})

    def _dut(self, config: Config, stimulus: Stimulus, fault: int) -> Dut:
        config = config.updated({"core": {"width": stimulus.width, "height": stimulus.height}})
        ports = PortMap(tie={SELECTOR.name: fault}, writes=RegisterMap(config).writes())
        top = self._design.top
        binding = bind(top, [*self._design.ports, SELECTOR], ports, config, is_core=True)
        dut = GeneratedCore(top, config, binding, self._sources, memories=self._memories)
        return dut.driving(config)

    def _passes(self, config: Config, stimulus: Stimulus, seed: int, fault: int) -> bool:
        bench = Bench(self._dut(config, stimulus, fault), stimulus, Options(seed))
        with suppress(BitispError):  # a write was refused
            return bench.compare().result.passed
        return False

    def listed(self, folder: Path) -> Iterator[Passes]:
        base, seed = self._design.config, self._seed
        for run, keys in enumerate(settings(folder, base)):
            config = base.updated(keys)
            if not run or RegisterMap(config).writes() != self._design.registers.writes():
                for stimulus in patterns.builtin(config, seed + run):
                    yield partial(self._passes, config, stimulus, seed + run)

    def varied(self, count: int, least: tuple[int, int], most: tuple[int, int]) -> Iterator[Passes]:
        """On frames of random sizes."""
        base, seed = self._design.config, self._seed + count
        (stimulus,), rng = patterns.builtin(base, seed, least), np.random.default_rng(seed)
        first = Run(self._dut(base, stimulus, 0), stimulus, Traffic(seed, 0, 0))
        for run, (varied, _) in enumerate(Variations(first, None).variants(count)):
            config, size = varied.dut.config, rng.integers(least, most, endpoint=True).tolist()
            yield partial(self._passes, config, *patterns.builtin(config, seed + run, size), run)


def protocol_tests(name: str, base: Config) -> Iterator[tuple[Config, Path, str]]:
    def each(config: Config, bench: str, tests: Sequence[str] = ()) -> Iterator[Any]:
        path = BENCHES / f"{bench}_bench.py"
        for test in tests or re.findall(r"@test\nasync def (\w+)", path.read_text()):
            yield config, path, test

    width, height = (35, 33) if base.stages == ("awb",) else (13, 9)
    uncut = dict.fromkeys(("left", "right", "top", "bottom"), 0)
    small = base.updated({"core": {"width": width, "height": height}, "crop": uncut})
    yield from each(small, "protocol", () if name == "core" else FOR_ANY_STAGE)
    if name == "core":
        yield from each(small, "bus")
    if name == "crop":
        yield from each(base.updated({"core": {"width": 20, "height": 10}}), "crop")


def protocol_benches(name: str, design: Design, verilog: str, folder: Path) -> Iterator[Passes]:
    logic = with_no_selector_port(verilog)

    def run(config: Config, bench: Path, test: str, core: Core, limit: int, fault: int) -> str:
        arguments = [f"+fault={fault}", f"+limit={limit}"]
        return run_on_pins(config, bench, test, Path(mkdtemp(dir=folder)), core, arguments)

    def passes(*arguments: Any) -> bool:
        with suppress(AssertionError):
            return bool(run(*arguments))
        return False

    for config, bench, test in protocol_tests(name, design.config):
        core = Core(design.top, design.ports, logic, Design(config).values.verilog(), {})
        clocks = int(re.search(r"took (\d+) clocks", run(config, bench, test, core, -1, 0))[1])
        yield partial(passes, config, bench, test, core, 3 * clocks + 5000)


def survivors(name: str, count: int, seed: int, folder: Path) -> list[str]:
    design = Design(Config.from_dict(SHAPES[name] | {"core": CORE}))
    parts = AROUND_THE_STAGES if name == "core" else rf"{design.config.stages[0]}\w*"
    verilog, faults = plant(design, parts, count, seed, folder)

    frames, on_pins = (
        FrameBenches(design, verilog, seed),
        protocol_benches(name, design, verilog, folder),
    )
    usual = chain(frames.listed(folder), frames.varied(VARIED, (64, 48), patterns.SIZE))
    benches = chain(on_pins, usual) if name == "core" else chain(usual, on_pins)
    alive = list(range(1, count + 1))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for passes in chain(
            benches, frames.varied(LAST_RESORT, patterns.SIZE, design.config.core.max_size)
        ):
            left = [f for f, passed in zip(alive, pool.map(passes, alive), strict=True) if passed]
            if left != alive and not passes(0):
                raise SystemExit(f"{name} fails with no fault selected")
            if not (alive := left):
                break
    return [faults[fault - 1] for fault in alive]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=list(SHAPES))
    parser.add_argument("--seed", type=int, default=5, help="The benches were tuned on 1 to 4.")
    arguments = parser.parse_args()
    planted = caught = 0
    for name in arguments.shapes:
        count = IN_THE_CORE if name == "core" else IN_A_STAGE
        with TemporaryDirectory() as folder:
            missed = survivors(name, count, arguments.seed, Path(folder))
        planted, caught = planted + count, caught + count - len(missed)
        print(f"{name}: {count - len(missed)} of {count} caught")
        print("".join(f"  survived: {fault}\n" for fault in missed), end="", flush=True)
    print(f"{caught} of {planted} faults caught: {caught / planted:.1%}")
    raise SystemExit(caught < AIM * planted)


if __name__ == "__main__":
    main()
