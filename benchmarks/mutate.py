"""Plant single faults in every stage's generated RTL, and count how many `verify` catches.

Yosys puts all of a stage's faults behind one selector, so that one simulator build serves. The
stimulus is the built-in one, under the default settings and under others written over the bus.
"""

import argparse
import json
import os
import random
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bitisp import Config
from bitisp.io.cube import cube_text
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap
from bitisp_rtl.emit.design import Design
from bitisp_rtl.emit.port import Port
from bitisp_rtl.synthesis.synth import yosys
from bitisp_sim.bench import Bench, Options
from bitisp_sim.design.binding import bind
from bitisp_sim.design.dut import Dut
from bitisp_sim.design.elaboration import loadable_values
from bitisp_sim.design.portmap import PortMap
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.stimulus import patterns

AIM = 0.95
SELECTOR = Port("fault", 16, True)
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
    "awb-learned": {"stages": ["awb"], "awb": {"method": "learned"}},
    "level-smoothed": {"stages": ["level"], "level": {"smoothing": 2, "max_gain": 3}},
}


def settings(folder: Path, base: Config) -> list[dict]:
    """What each stage is tried under. A register that never changes hides the faults behind it."""
    rng = np.random.default_rng(0)
    cube, curve = folder / "random.cube", folder / "random.csv"
    cube.write_text(cube_text(rng.random((17, 17, 17, 3)), "random"))
    x = np.geomspace(1e-5, 1, 200)
    np.savetxt(curve, np.c_[x, rng.random(200)], delimiter=",", header="x,y", comments="")
    gains, weights = folder / "gains.csv", folder / "weights.csv"
    np.savetxt(gains, 2 ** rng.uniform(-2, 2.99, (52, 17)), "%.5f", ",")
    np.savetxt(weights, 2 ** rng.uniform(-8, 0.99, (32, 32)), "%.5f", ",")
    return [
        {},
        {"awb": {"file": str(weights)}} if base.awb.method == "learned" else {},
        {
            "pattern": "grbg",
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
        {name: {"bypass": True} for name in STAGES},
    ]


def plant(design: Design, count: int, seed: int, folder: Path) -> tuple[str, list[str]]:
    """The core's Verilog with `count` faults in its stage, and what each is."""
    (folder / "core.v").write_text(design.logic)
    (folder / "values.v").write_text(design.values.verilog())
    prepare = "read_verilog -lib values.v; read_verilog core.v; hierarchy -top bitisp_core; proc"
    prepare += "; opt; wreduce; opt -fine; opt_clean -purge; write_rtlil clean.il"
    stage = f"bitisp_core_{design.config.stages[0]}"
    modules = [m for m in re.findall(r"^module (\w+)", design.logic, re.M) if m.startswith(stage)]
    chosen = " ".join(f"{module}/t:$*" for module in modules if not module.endswith("_loader"))
    yosys(f"{prepare}; mutate -list {4 * count} -seed {seed} -o faults.txt {chosen}", folder)

    faults = [f for f in (folder / "faults.txt").read_text().splitlines() if "CLK " not in f]
    faults = random.Random(seed).sample(with_any_effect(faults, folder), count)
    script = [with_selector(f, SELECTOR.name, SELECTOR.width, i) for i, f in enumerate(faults, 1)]
    yosys(
        "\n".join(
            ["read_rtlil clean.il", *script, "write_verilog -noattr -noparallelcase faulty.v"]
        ),
        folder,
    )
    return (folder / "faulty.v").read_text(), [describe(f, design.logic) for f in faults]


def with_selector(fault: str, port: str, width: int, value: int) -> str:
    return re.sub(r" -(src|wire|wirebit) \S+", "", fault) + f" -ctrl {port} {width} {value}"


def with_any_effect(faults: list[str], folder: Path) -> list[str]:
    """Leave out what synthesis removes: a fault on an unused bit, or a 1 stuck at 1.

    Each fault gets an enable input, and counts if that input still drives a gate afterwards.
    """
    cells = [re.search(r"-module \S+ -cell \S+", fault)[0] for fault in faults]
    # One fault on a cell's port would hide the constant behind it from the next.
    faults = list(dict(zip(cells, faults, strict=True)).values())
    script = [with_selector(fault, f"enable_{i}", 1, 1) for i, fault in enumerate(faults)]
    script += ["flatten; opt; techmap; opt -full; opt_clean -purge; write_json gates.json"]
    yosys("\n".join(["read_rtlil clean.il", *script]), folder)
    top = json.loads((folder / "gates.json").read_text())["modules"]["bitisp_core"]
    used = {
        bit for c in top["cells"].values() for bits in c["connections"].values() for bit in bits
    }
    return [f for i, f in enumerate(faults) if top["ports"][f"enable_{i}"]["bits"][0] in used]


def describe(fault: str, verilog: str) -> str:
    found = dict(re.findall(r"-(\w+) (\S+)", fault))
    line = re.search(r"core\.v:(\d+)", f"{found['cell']} {found.get('src')}")
    source = verilog.splitlines()[int(line[1]) - 1].strip() if line else found["cell"]
    by = f" by bit {found['ctrlbit']}" if "ctrlbit" in found else ""
    return (
        f"{found['module'].removeprefix('bitisp_core_')}: {found['mode']}{by} on "
        f"{found['port']}[{found['portbit']}] ({found.get('wire', 'unnamed')}) of `{source}`"
    )


def survivors(stage: str, count: int, seed: int, folder: Path) -> list[str]:
    base = Config.from_dict(SHAPES[stage] | {"core": CORE})
    design = Design(base)
    verilog, faults = plant(design, count, seed, folder)
    values, memories = loadable_values(design.values)
    sources = Sources({"faulty.v": verilog, "values.sv": values})

    trials = []
    for keys in settings(folder, base):
        config = base.updated(keys)
        if not trials or RegisterMap(config).writes() != design.registers.writes():
            for stimulus in patterns.builtin(config, seed):
                sized = config.updated(
                    {"core": {"width": stimulus.width, "height": stimulus.height}}
                )
                trials.append((sized, stimulus))

    def passes(fault: int) -> bool:
        for run, (config, stimulus) in enumerate(trials):
            ports = PortMap(tie={SELECTOR.name: fault}, writes=RegisterMap(config).writes())
            binding = bind(design.top, [*design.ports, SELECTOR], ports, config)
            dut = Dut(design.top, config, binding, sources, memories=memories).driving(config)
            if not Bench(dut, stimulus, Options(seed + run)).compare().result.passed:
                return False
        return True

    if not passes(0):
        raise SystemExit(f"{stage} fails with no fault selected")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        missed = pool.map(passes, range(1, count + 1))
    return [fault for fault, survived in zip(faults, missed, strict=True) if survived]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stages", nargs="*", default=list(SHAPES))
    parser.add_argument("--faults", type=int, default=20, help="in each stage")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    planted = caught = 0
    for stage in arguments.stages:
        with TemporaryDirectory() as folder:
            missed = survivors(stage, arguments.faults, arguments.seed, Path(folder))
        planted, caught = planted + arguments.faults, caught + arguments.faults - len(missed)
        print(f"{stage}: {arguments.faults - len(missed)} of {arguments.faults} caught")
        print("".join(f"  survived: {fault}\n" for fault in missed), end="", flush=True)
    print(f"{caught} of {planted} faults caught: {caught / planted:.1%}")
    raise SystemExit(caught < AIM * planted)


if __name__ == "__main__":
    main()
