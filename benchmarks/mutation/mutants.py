"""Mutations of a core's Verilog, all behind one selector, so that one simulator build serves."""

import json
import random
import re
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.mutation.netlist import TOP, Netlist
from bitisp_rtl.synthesis.synth import yosys

SELECTOR, SELECTOR_BITS = "mutation", 16
# The benches know only the core's own ports. A mutation may hang one, so its time can be limited.
_SELECTED_BY_FILE = f"""
  reg [{SELECTOR_BITS - 1}:0] selected[0:0];
  string folder;
  initial if ($value$plusargs("values=%s", folder))
    $readmemh({{folder, "/{SELECTOR}.hex"}}, selected);
  wire [{SELECTOR_BITS - 1}:0] {SELECTOR} = selected[0];
  int limit = -1, clocks = 0;
  initial void'($value$plusargs("limit=%d", limit));
  always @(posedge aclk) begin
    clocks <= clocks + 1;
    if (clocks == limit) $finish;
  end
  final if ($test$plusargs("limit")) $display("took %0d clocks", clocks);
"""


@dataclass(frozen=True)
class Mutation:
    """One bit of a cell's port is stuck, inverted, or inverted while another bit has a value."""

    module: str
    cell: str
    port: str
    bit: int
    mode: str
    by: int | None = None

    def command(self, selector: str, width: int, value: int) -> str:
        by = "" if self.by is None else f" -ctrlbit {self.by}"
        return (
            f"mutate -mode {self.mode} -module {self.module} -cell {self.cell} -port {self.port} "
            f"-portbit {self.bit}{by} -ctrl {selector} {width} {value}"
        )

    def key(self, netlist: Netlist) -> str:
        """It changes only with the logic that feeds the cell."""
        label = netlist.modules[self.module].label(self.cell)
        by = "" if self.by is None else f"[{self.by}]"
        module = self.module.removeprefix(f"{TOP}_")
        return f"{module} {label} {self.port}[{self.bit}] {self.mode}{by}"

    def formula(self, netlist: Netlist) -> str:
        return netlist.modules[self.module].formula(self.cell, 1)


def with_key(netlist: Netlist, key: str) -> Mutation | None:
    """None if the core has no such cell, or no such bit."""
    if not (found := re.fullmatch(r"(\w+) (\S+) (\w+)\[(\d+)\] (\w+)(?:\[(\d+)\])?", key)):
        return None
    name, label, port, bit, mode, by = found.groups()
    module = netlist.modules.get(f"{TOP}_{name}")
    if not module or not (cell := module.by_label.get(label)):
        return None
    if max(int(bit), int(by or 0)) >= len(module.cells[cell]["connections"].get(port, ())):
        return None
    return Mutation(f"{TOP}_{name}", cell, port, int(bit), mode, int(by) if by else None)


def draw(netlist: Netlist, parts: Sequence[str], count: int, seed: int) -> list[Mutation]:
    modules = (module for part in parts for module in netlist.below(netlist.part(part)))
    cells = " ".join(f"{module}/t:$*" for module in modules)
    script = f"read_rtlil clean.il; mutate -list {4 * count} -seed {seed} -o drawn.ys {cells}"
    yosys(script, netlist.folder)
    drawn = []
    for line in (netlist.folder / "drawn.ys").read_text().splitlines():
        found = dict(re.findall(r" -(\w+) (\S+)", line))
        place = found["module"], found["cell"], found["port"], int(found["portbit"])
        by = int(found["ctrlbit"]) if "ctrlbit" in found else None
        if found["port"] != "CLK":
            drawn.append(Mutation(*place, found["mode"], by))
    return random.Random(seed).sample(_with_any_effect(netlist, drawn), count)


def _with_any_effect(netlist: Netlist, mutations: list[Mutation]) -> list[Mutation]:
    """Leave out what synthesis removes: a mutation of an unused bit, or a 1 stuck at 1.

    Each gets an enable input, and is kept if that input still drives a gate afterwards.
    """
    # One mutation of a cell's port would hide the constant behind it from the next.
    mutations = list({(each.module, each.cell): each for each in mutations}.values())
    script = [each.command(f"enable_{i}", 1, 1) for i, each in enumerate(mutations)]
    script += ["flatten; opt; techmap; opt -full; opt_clean -purge; write_json gates.json"]
    yosys("\n".join(["read_rtlil clean.il", *script]), netlist.folder)
    top = json.loads((netlist.folder / "gates.json").read_text())["modules"][TOP]
    used = {
        bit for c in top["cells"].values() for bits in c["connections"].values() for bit in bits
    }
    return [m for i, m in enumerate(mutations) if top["ports"][f"enable_{i}"]["bits"][0] in used]


def mutated(netlist: Netlist, mutations: Sequence[Mutation]) -> str:
    """The Verilog. It takes the number of a mutation from mutation.hex: from 1, or 0 for none."""
    script = [each.command(SELECTOR, SELECTOR_BITS, i) for i, each in enumerate(mutations, 1)]
    # A bench that loads a register must find it under its name, which would go to the mutated copy.
    for module, cell in sorted({(m.module, m.cell) for m in mutations if m.port == "Q"}):
        if name := netlist.modules[module].register_of(cell):
            script.append(f"cd {module}; rename {name} {name}_mutated; rename {cell} {name}; cd")
    script.append("write_verilog -noattr -noparallelcase mutated.v")
    yosys("\n".join(["read_rtlil clean.il", *script]), netlist.folder)
    return _with_no_selector_port((netlist.folder / "mutated.v").read_text())


def _with_no_selector_port(verilog: str) -> str:
    top = re.search(rf"(?ms)^module {TOP}\(.*?^endmodule", verilog)[0]
    header, body = top.split(";", 1)
    header = re.sub(rf"\s*,\s*{SELECTOR}\b|\b{SELECTOR}\s*,", "", header)
    body = re.sub(rf"(?m)^  (input|wire) \[\d+:0\] {SELECTOR};\n", "", body)
    body = body.replace("endmodule", f"{_SELECTED_BY_FILE}endmodule")
    return verilog.replace(top, f"{header};{body}")
