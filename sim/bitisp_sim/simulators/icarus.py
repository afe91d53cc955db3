"""Building the frame bench with Icarus Verilog, which has X and Z."""

from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from cocotb_tools import config as cocotb_config

from bitisp import BitispError
from bitisp.build_cache import cached
from bitisp_sim.simulators.sources import HDL, TOP, Sources
from bitisp_sim.simulators.tools import find_icarus, first_error, run


def scratch_parent() -> str:
    """Where a run's files can go. Icarus opens none whose path has a letter outside ASCII."""
    return gettempdir() if gettempdir().isascii() else "/tmp"


def build(sources: Sources) -> list[str]:
    """The command that runs the bench."""
    (compiler, runtime), contents = find_icarus(), sources.key()
    flags = ["-g2012", "-s", TOP, "-o", "sim.vvp"]
    flags += [f"-P{TOP}.{name}={value}" for name, value in sources.harness_parameters.items()]

    # Verilator takes a module that no source defines from an include path, so do the same.
    flags += ["-Y.sv", *(f"-y{path}" for path in sources.includes)]

    def compile_all(folder: Path) -> None:
        # The harness's clock must be slow beside any delays in the design.
        (folder / "time.v").write_text("`timescale 1us/1ns\n")
        arguments = [*sources.arguments(folder, icarus=True), "time.v", str(HDL / "harness.sv")]
        status, output = run([compiler, *flags, *arguments], folder)
        if status:
            raise BitispError(f"the RTL does not compile: {first_error(output)}")
        sources.check_unchanged(contents)

    key = [*contents, *flags, run([compiler, "-V"])[1]]
    if sources.files:  # `depends` is what Verilator read, and an `ifdef can make that differ
        with TemporaryDirectory(prefix="bitisp-") as name:
            arguments = sources.arguments(Path(name), icarus=True)
            key.append(run([compiler, "-E", "-o", "-", *arguments], Path(name))[1])
    program = cached("icarus", key, "sim.vvp", compile_all)
    return [runtime, "-n", "-m", cocotb_config.lib_entry("vpi", "icarus"), str(program)]
