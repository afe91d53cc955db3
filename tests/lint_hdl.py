"""The step of `make lint` that runs Verilator's linter on the HDL that bitisp ships."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from bitisp import Config
from bitisp_rtl import export
from bitisp_rtl.emit.port import Port
from bitisp_sim.cmodel.folder import export_cmodel
from bitisp_sim.hdl.primitives.library import MODELS, SHARED
from bitisp_sim.portmap.adapter import adapter_verilog
from bitisp_sim.portmap.binding import bind
from bitisp_sim.portmap.file import PortMap
from bitisp_sim.simulators.sources import HDL, TOP
from bitisp_sim.simulators.tools import find_verilator

# A model declares every parameter and port of the vendor's, and compares texts of any length.
# Its registers have a power-up value, and a parameter says whether a reset is synchronous.
_WAIVED = "UNUSEDPARAM UNUSEDSIGNAL PINCONNECTEMPTY WIDTHEXPAND PROCASSINIT SYNCASYNCNET"
MODEL_WAIVERS = [f"-Wno-{name}" for name in _WAIVED.split()]

DESIGNS = {top: [*MODEL_WAIVERS, *SHARED, path] for top, path in MODELS.items()}
"""By top module, its files and options."""

# A testbench has procedural code in clocked blocks, and its ports are for any design.
_IN_A_BENCH = "BLKSEQ DECLFILENAME PROCASSINIT UNUSEDPARAM UNUSEDSIGNAL WIDTHEXPAND WIDTHTRUNC"
BENCH_WAIVERS = [f"-Wno-{name}" for name in _IN_A_BENCH.split()]
WIRE = """\
module pass (input clk, s_tvalid, input [29:0] s_tdata, output m_tvalid, output [29:0] m_tdata);
  assign {m_tvalid, m_tdata} = {s_tvalid, s_tdata};
endmodule
"""


def harness(folder):
    """With an adapter for the simplest design."""
    widths = {"clk": 1, "s_tvalid": 1, "s_tdata": 30, "m_tvalid": 1, "m_tdata": 30}
    ports = [Port(name, width, name[0] != "m") for name, width in widths.items()]
    binding = bind("pass", ports, PortMap(), Config.from_dict({}))
    (adapter := Path(folder, "adapter.sv")).write_text(
        WIRE + adapter_verilog("pass", binding, {}, 0)
    )
    return [*BENCH_WAIVERS, HDL / "harness.sv", adapter]


def dpi_example(folder):
    config = Config.from_dict({"bits": 8, "stages": ["gamma"]})
    paths = [*export(config, folder), *export_cmodel(config, folder)]
    sources = [path for suffix in (".vlt", ".v", ".sv") for path in paths if path.suffix == suffix]
    return [*BENCH_WAIVERS, "--timing", *sources]


def lint(top):
    arguments = ["--lint-only", "-Wall", "--top-module", top, *DESIGNS[top]]
    status, output = find_verilator()(arguments, Path.cwd())
    return f"{top}:\n{output}" if status else ""


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        DESIGNS[TOP] = harness(scratch)
        DESIGNS["testbench"] = dpi_example(scratch)
        sys.exit("".join(pool.map(lint, DESIGNS)) or None)
