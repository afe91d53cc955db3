"""A core as Yosys's cells, each with a name that outlasts changes elsewhere in the core."""

import hashlib
import json
import re
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from bitisp_rtl.synthesis.synth import yosys

TOP = "bitisp_core"
Bit = int | str
"""A net's number, or a constant."""


class Module:
    def __init__(self, description: dict[str, Any]) -> None:
        self.cells: dict[str, Any] = description["cells"]
        self.ports: dict[str, Any] = description["ports"]
        self._nets = {
            name: net["bits"]
            for name, net in description["netnames"].items()
            if not net["hide_name"] and not re.fullmatch(r"n\d+", name)  # those are just numbered
        }
        self._names = {
            bit: (name, index)
            for name in sorted(self._nets, key=lambda name: (len(name), name), reverse=True)
            for index, bit in enumerate(self._nets[name])
            if isinstance(bit, int)
        }
        self._drivers = {
            bit: (name, index)
            for name, cell in self.cells.items()
            for port, bits in cell["connections"].items()
            if cell["port_directions"][port] == "output"
            for index, bit in enumerate(bits)
        }
        self._labels: dict[str, str] = {}

    def label(self, cell: str) -> str:
        """Its type, and a hash of its logic back to named signals. Yosys's own names for cells
        hold line numbers."""
        if cell not in self._labels:
            digest = hashlib.sha256(self.formula(cell, 0).encode()).hexdigest()
            self._labels[cell] = f"{self.cells[cell]['type'].lstrip('$')}#{digest[:8]}"
        return self._labels[cell]

    @cached_property
    def by_label(self) -> dict[str, str]:
        return {self.label(cell): cell for cell in self.cells}

    def formula(self, name: str, depth: int) -> str:
        """Cells that lie more than `depth` behind it appear as their labels."""
        cell, pins = self.cells[name], []
        for port, bits in sorted(cell["connections"].items()):
            is_output = cell["port_directions"][port] == "output"
            if port != "CLK" and (not is_output or bits[0] in self._names):
                pins.append(f"{port}={self._signal(bits, depth, is_output)}")
        return f"{cell['type'].lstrip('$')}({', '.join(pins)})"

    def _signal(self, bits: list[Bit], depth: int, is_output: bool) -> str:
        def source(bit: Bit) -> tuple[str, int | None]:
            if bit in self._names:
                return self._names[bit]
            if bit in self._drivers and not is_output:
                cell, index = self._drivers[bit]
                has_state = "Q" in self.cells[cell]["connections"]  # and so may lie on a loop
                if has_state:
                    return "register", index
                return self.formula(cell, depth - 1) if depth else self.label(cell), index
            return bit if isinstance(bit, str) else "_", None

        parts = []
        for name, run in groupby(map(source, reversed(bits)), key=lambda each: each[0]):
            high, *lower = (index for _, index in run)
            span = f"[{high}:{lower[-1]}]" if lower else f"[{high}]"
            parts.append(name * (1 + len(lower)) if high is None else name + span)
        return parts[0] if len(parts) == 1 else f"{{{' '.join(parts)}}}"

    def register_of(self, cell: str) -> str | None:
        """The inner signal that this cell holds, if there is just one."""
        held = self.cells[cell]["connections"].get("Q")
        names = [name for name, bits in self._nets.items() if bits == held]
        return names[0] if len(names) == 1 and names[0] not in self.ports else None


class Netlist:
    """It leaves clean.il in `folder`, for later scripts. The modules of `values` stay empty."""

    def __init__(self, logic: str, values: str, folder: Path) -> None:
        (folder / "core.v").write_text(logic)
        (folder / "values.v").write_text(values)
        script = f"""
            read_verilog -lib values.v; read_verilog core.v; hierarchy -top {TOP}
            proc; opt; wreduce; opt -fine; opt_clean -purge
            write_rtlil clean.il; write_json clean.json"""
        yosys(script, folder)
        modules = json.loads((folder / "clean.json").read_text())["modules"]
        self.folder = folder
        self.modules = {
            name: Module(module)
            for name, module in modules.items()
            if "blackbox" not in module["attributes"]
        }

    def below(self, module: str) -> list[str]:
        """It, and every module that it holds."""
        types = (cell["type"] for cell in self.modules[module].cells.values())
        return [module, *(m for each in types if each in self.modules for m in self.below(each))]

    def part(self, instance: str) -> str:
        return self.modules[TOP].cells[instance]["type"]

    def parts(self) -> list[str]:
        return [c["type"] for c in self.modules[TOP].cells.values() if c["type"] in self.modules]
