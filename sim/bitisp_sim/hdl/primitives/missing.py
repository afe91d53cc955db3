"""The modules that a design lacks, from Verilator's errors, as it then writes no tree."""

import re
from dataclasses import dataclass, field

from bitisp import BitispError
from bitisp_sim.hdl.text import identifier

_ERROR = r"(?m)^%Error\S* (.*:\d+):\d+: "
_MODULE = _ERROR + r"(?:Cannot find file containing|.* refers to missing) module\S* '(.*)'$"
_PIN = _ERROR + r"(Pin|Parameter) not found: '(.*)'$"


@dataclass
class Missing:
    places: dict[str, str] = field(default_factory=dict)
    """By module, a file and line that uses it."""
    pins: dict[str, str] = field(default_factory=dict)
    """By name, "Pin" or "Parameter". Verilator does not say of which module."""

    def learn(self, output: str) -> bool:
        """Whether these errors name anything new."""
        known = len(self.places) + len(self.pins)
        for place, name in re.findall(_MODULE, output):
            self.places.setdefault(name, place)
        for _, kind, name in re.findall(_PIN, output) if self.places else ():
            self.pins.setdefault(name, kind)
        return len(self.places) + len(self.pins) > known

    def empty_module(self, name: str) -> str:
        """One that takes every connection, so that Verilator goes on past it."""
        ports = [f"input wire {identifier(n)}" for n, kind in self.pins.items() if kind == "Pin"]
        rest = [f"parameter {identifier(n)} = 0;" for n, kind in self.pins.items() if kind != "Pin"]
        return f"module {identifier(name)}({', '.join(ports)}); {' '.join(rest)} endmodule\n"

    def error(self, names: list[str]) -> BitispError:
        listed = ", ".join(f"{name} ({self.places[name]})" for name in names)
        return BitispError(
            f"the RTL does not compile: no source defines {listed}; give each one's source, or for "
            "a vendor's primitive its simulation model, to --rtl, or its folder to -I"
        )
