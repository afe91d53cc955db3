"""Running a cocotb test on the exported core itself, with no harness in between.

Python then drives every pin on every clock, which is slow, but lets an independent implementation
of the buses do the driving.
"""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from cocotb_tools.config import share_dir

from bitisp import Config
from bitisp_sim.simulators import verilator
from bitisp_sim.simulators.cocotb_env import cocotb_environment
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.targets.elaboration import Core, exported_core


def run_on_pins(
    config: Config,
    bench: Path,
    test: str,
    folder: Path,
    design: Core | None = None,
    arguments: Sequence[str] = (),
) -> str:
    """Run one test of the file `bench` and return its log, or raise AssertionError with that.

    The test finds the config's keys in config.json, in the folder that BITISP_RUN names.
    """
    design = design or exported_core(config)
    pins = "".join(f'public_flat_rw -module "{design.top}" -var "{p.name}"\n' for p in design.ports)
    pins += 'public_flat_rw -module "*_control" -var "frame_count"\n'  # no test can count so far
    files = {"pins.vlt": f"`verilator_config\n{pins}", "core.v": design.logic}
    sources = Sources(files | {"values.v": design.values})
    main = share_dir / "lib" / "verilator" / "verilator.cpp"
    command = verilator.build_program(sources, ["--top-module", design.top], main)
    command += ["+verilator+rand+reset+2", *arguments]

    (folder / "config.json").write_text(json.dumps(config.to_dict()))
    environment = cocotb_environment(design.top, bench, folder)
    environment |= {"COCOTB_TEST_FILTER": rf"\.{test}$", "COCOTB_RANDOM_SEED": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    report = folder / "cocotb.xml"
    cases = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    verdicts = [child.tag for case in cases for child in case if child.tag != "properties"]
    if done.returncode or len(cases) != 1 or verdicts:
        raise AssertionError(f"{test} failed:\n{done.stdout[-6000:]}{done.stderr[-2000:]}")
    return done.stdout
