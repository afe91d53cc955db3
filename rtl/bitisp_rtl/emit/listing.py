"""A module of Yosys's Verilog, taken apart so that it can be rewritten, and written out again."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

NAME = r"(?<![\w$'.])[A-Za-z_][\w$]*"
_ATTRIBUTES = r"((?:  \(\*.*\*\)\n)*)"
_ITEM = _ATTRIBUTES + r"  (\S.*\n(?:(?:   .*|  end|  \);)\n)*)"
_DECLARATION = r"(input|output|wire|reg) (signed )?(?:\[(\d+):0\] )?(\S+?)(?: \[(\d+):0\])?;\n"


@dataclass
class Wire:
    width: int
    signed: bool
    direction: str = ""
    is_reg: bool = False
    depth: int = 0
    """Of a memory."""
    attributes: str = ""

    def declaration(self, name: str) -> str:
        bits = f"[{self.width - 1}:0]" * (self.width > 1)
        kind = "reg " if self.is_reg else "wire"
        head = f"{self.direction:6} " * bool(self.direction) + kind + " signed" * self.signed
        return f"{head} {bits:7} {name}" + f" [{self.depth - 1}:0]" * bool(self.depth)


@dataclass
class Instance:
    module: str
    pins: dict[str, str]


@dataclass
class Listing:
    name: str
    wires: dict[str, Wire] = field(default_factory=dict)
    assigns: dict[str, str] = field(default_factory=dict)
    processes: list[str] = field(default_factory=list)
    instances: dict[str, Instance] = field(default_factory=dict)

    @property
    def ports(self) -> dict[str, Wire]:
        return {name: wire for name, wire in self.wires.items() if wire.direction}

    def _add(self, attributes: str, item: str) -> None:
        if found := re.fullmatch(_DECLARATION, item):
            kind, signed, high, name, last = found.groups()
            wire = self.wires.setdefault(name, Wire(int(high or 0) + 1, False))
            wire.signed, wire.is_reg = wire.signed or bool(signed), wire.is_reg or kind == "reg"
            wire.direction = kind if kind in ("input", "output") else wire.direction
            wire.depth, wire.attributes = int(last or -1) + 1, wire.attributes + attributes
        elif found := re.fullmatch(r"assign (.+?) = (.*);\n", item):
            self.assigns[found[1]] = found[2]
        elif found := re.match(r"(\S+) (\S+) \(\n", item):
            pins = re.findall(r"^    \.(\S+?)\((.*)\),?$", item, re.M)
            self.instances[found[2]] = Instance(found[1], dict(pins))
        else:
            self.processes.append(f"{attributes}  {item}")

    def edit(self, change: Callable[[str], str]) -> None:
        """Every expression and statement."""
        self.assigns = {change(target): change(value) for target, value in self.assigns.items()}
        self.processes = [*map(change, self.processes)]
        for instance in self.instances.values():
            instance.pins = {pin: change(value) for pin, value in instance.pins.items()}

    def substitute(self, names: Mapping[str, str]) -> None:
        self.edit(lambda text: re.sub(NAME, lambda name: names.get(name[0], name[0]), text))

    def reads(self) -> Counter[str]:
        """How often each name is used, other than as the target of an `assign`."""
        pins = (value for each in self.instances.values() for value in each.pins.values())
        return Counter(re.findall(NAME, " ".join([*self.assigns.values(), *self.processes, *pins])))

    def body(self) -> Iterator[str]:
        """The paragraphs that follow the ports."""
        inner = [(name, wire) for name, wire in self.wires.items() if not wire.direction]
        inner.sort(key=lambda each: (not each[1].is_reg, each[0].rstrip("0123456789")))
        yield "".join(f"{wire.attributes}  {wire.declaration(name)};\n" for name, wire in inner)
        yield "".join(f"  assign {target} = {value};\n" for target, value in self.assigns.items())
        yield "".join(self.processes)
        for name, instance in self.instances.items():
            pins = ",\n".join(
                f"    .{pin}({value})" for pin, value in sorted(instance.pins.items())
            )
            yield f"  {instance.module} {name} (\n{pins}\n  );\n"


def _unescaped(found: re.Match[str]) -> str:
    """A plain identifier, whose dollars mark it for a better name."""
    name = re.sub(r"[^\w$]", "$", found[1], flags=re.ASCII)
    return "_" * (not name[0].isalpha()) + name + "$" * ("$" not in name)


def parse(verilog: str) -> dict[str, Listing]:
    listings = {}
    verilog = re.sub(r"\\(\S+) ", _unescaped, verilog)
    for name, text in re.findall(r"^module (\S+?)\(.*?\n(.*?)^endmodule", verilog, re.M | re.S):
        listings[name] = Listing(name)
        for attributes, item in re.findall(_ITEM, text):
            # A signal of no bits, which Verilog would take for one of two.
            empty = re.fullmatch(r"wire \[-1:0\] (\S+);\n", item)
            if not empty or re.findall(NAME, text).count(empty[1]) > 1:
                listings[name]._add(attributes, item)
    return listings
