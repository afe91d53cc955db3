"""Single faults in a core's Verilog, behind one selector, so that one simulator build serves."""

import json
import random
import re
from pathlib import Path

from bitisp_rtl.emit.design import Design
from bitisp_rtl.emit.port import Port
from bitisp_rtl.synthesis.synth import yosys

SELECTOR = Port("fault", 16, True)
# For a bench that knows only the core's own ports. A fault may hang it, so its time is limited.
_SELECTED_BY_ARGUMENT = """
  reg [15:0] fault;
  int limit, clocks = 0;
  initial if (!$value$plusargs("fault=%d", fault) || !$value$plusargs("limit=%d", limit)) $fatal;
  always @(posedge aclk) begin
    clocks <= clocks + 1;
    if (clocks == limit) $finish;
  end
  final $display("took %0d clocks", clocks);
"""


def plant(design: Design, parts: str, count: int, seed: int, folder: Path) -> tuple[str, list[str]]:
    """The Verilog with `count` faults in the modules that match `parts`, and what each is."""
    (folder / "core.v").write_text(design.logic)
    (folder / "values.v").write_text(design.values.verilog())
    prepare = "read_verilog -lib values.v; read_verilog core.v; hierarchy -top bitisp_core; proc"
    prepare += "; opt; wreduce; opt -fine; opt_clean -purge; write_rtlil clean.il"
    modules = re.findall(rf"^module (bitisp_core_(?:{parts})) ", design.logic, re.M)
    chosen = " ".join(f"{module}/t:$*" for module in modules)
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
    cells = (folder / "clean.il").read_text()
    return (folder / "faulty.v").read_text(), [describe(f, design.logic, cells) for f in faults]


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


def describe(fault: str, verilog: str, cells: str) -> str:
    """By its line of Verilog, and by the pins that Yosys has left on its cell."""
    found = dict(re.findall(r"-(\w+) (\S+)", fault))
    line = re.search(r"core\.v:(\d+)", f"{found['cell']} {found.get('src')}")
    source = verilog.splitlines()[int(line[1]) - 1].strip() if line else ""
    cell = re.search(rf"cell (\S+) [^\n]*{re.escape(found['cell'])}\n(.*?)  end\n", cells, re.S)
    pins = ", ".join(re.findall(r"connect .*# \\(?!CLK)(.*)", cell[2])).replace("\\", "")
    by = f" by bit {found['ctrlbit']}" if "ctrlbit" in found else ""
    return (
        f"{found['module'].removeprefix('bitisp_core_')}: {found['mode']}{by} on "
        f"{found['port']}[{found['portbit']}] of `{source}`\n    {cell[1]}: {pins[:300]}"
    )


def with_no_selector_port(verilog: str) -> str:
    top = re.search(r"(?ms)^module bitisp_core\(.*?^endmodule", verilog)[0]
    header, body = top.split(";", 1)
    header = re.sub(r"\s*,\s*fault\b|\bfault\s*,", "", header)
    body = re.sub(r"(?m)^  (input|wire) \[15:0\] fault;\n", "", body)
    body = body.replace("endmodule", f"{_SELECTED_BY_ARGUMENT}endmodule")
    return verilog.replace(top, f"{header};{body}")
