"""Building the frame bench with Icarus Verilog, which has X and Z."""

from pathlib import Path

from cocotb_tools import config as cocotb_config

from bitisp import BitispError
from bitisp_sim.cache import cached
from bitisp_sim.sources import HDL, TOP, Sources
from bitisp_sim.tools import find_icarus, first_error, run


def build(sources: Sources) -> list[str]:
    """The command that runs the bench."""
    compiler, runtime = find_icarus()
    flags = ["-g2012", "-s", TOP, "-o", "sim.vvp"]
    flags += [f"-P{TOP}.{name}={value}" for name, value in sources.harness_parameters.items()]

    def compile_all(folder: Path) -> None:
        # The harness's clock must be slow beside any delays in the design.
        (folder / "time.v").write_text("`timescale 1us/1ns\n")
        arguments = [*sources.arguments(folder), "time.v", str(HDL / "harness.sv")]
        status, output = run([compiler, *flags, *arguments], folder)
        if status:
            raise BitispError(f"the RTL does not compile: {first_error(output)}")

    key = [*sources.key(), *flags, run([compiler, "-V"])[1]]
    program = cached("icarus", key, "sim.vvp", compile_all)
    return [runtime, "-n", "-m", cocotb_config.lib_entry("vpi", "icarus"), str(program)]
