"""A module of plain vector ports, around a top that has interfaces or unpacked arrays."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from bitisp import BitispError
from bitisp.io.files import read_text
from bitisp_sim.hdl.syntax_tree import Signal, Tree
from bitisp_sim.hdl.text import hdl_templates
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.simulators.verilator import verilate

SHELL = "bitisp_shell"


@dataclass
class Interface:
    """A port of the top. Its signals become the shell's ports NAME_SIGNAL."""

    name: str
    kind: str
    modport: str
    parameters: dict[str, float | str] = field(default_factory=dict)
    pins: list[Signal] = field(default_factory=list)
    members: list[Signal] = field(default_factory=list)


def interface_ports(sources: Sources, top: str) -> list[Interface]:
    """From the text, since Verilator elaborates no top that has any."""
    if not any(
        re.search(r"\w\s*\.\s*\w+\s+\w+\s*[,)]|\binterface\b", read_text(f)) for f in sources.files
    ):
        return []
    with TemporaryDirectory(prefix="bitisp-") as name:
        text = verilate(["-E", "-P", *sources.arguments(Path(name))], Path(name))
    header = re.search(rf"\bmodule\s+{re.escape(top)}\b(?:\s*import[^;]*;)*([^;]*);", text)
    kinds = re.findall(r"(?m)^\s*interface\s+(\w+)", text)
    found = re.findall(
        r"(?<=[(,])\s*(\w+)(?:\s*\.\s*(\w+))?\s+(\w+)\s*(?=[,)])", header[1] if header else ""
    )
    ports = [
        Interface(name, kind, modport) for kind, modport, name in found if modport or kind in kinds
    ]
    for port in ports:
        if not port.modport:
            raise BitispError(
                f"the port {port.name} names no modport, so nothing says what it takes"
            )
    return ports


def _elements(signal: Signal) -> list[tuple[str, str]]:
    """Each element's index, and its bits of the flat port."""
    indices = list(product(*signal.dimensions))
    width = signal.port.width // len(indices)
    return [
        ("".join(f"[{i}]" for i in index), f"[{place * width} +: {width}]")
        for place, index in enumerate(indices)
    ]


def shell_verilog(
    sources: Sources, top: str, parameters: Mapping[str, float | str], interfaces: list[Interface]
) -> tuple[str, list[Signal]]:
    """The shell, and its ports. A parameter called PORT.NAME is that interface's."""
    own = {name: value for name, value in parameters.items() if "." not in name}
    by_name = {interface.name: interface for interface in interfaces}
    for name in parameters.keys() - own.keys():
        port, _, parameter = name.partition(".")
        if port not in by_name:
            raise BitispError(f"the parameter {name}: {top} has no interface called {port}")
        by_name[port].parameters[parameter] = parameters[name]

    def flat(interface: Interface, signal: Signal) -> Signal:
        name = f"{interface.name}_{signal.port.name}"
        return replace(signal, port=replace(signal.port, name=name))

    def render(plain: list[Signal]) -> tuple[str, list[Signal]]:
        ports = plain + [flat(i, signal) for i in interfaces for signal in i.pins + i.members]
        template = hdl_templates("hdl").get_template("shell.sv.j2")
        context = {"top": top, "parameters": own, "interfaces": interfaces, "elements": _elements}
        return template.render(context, plain=plain, ports=ports), ports

    # With nothing connected, the shell is enough for Verilator to work out every width.
    tree = Tree(replace(sources, generated={**sources.generated, "shell.sv": render([])[0]}), SHELL)
    for interface in interfaces:
        inner = tree.instance(f"{interface.name}_interface")
        interface.pins = tree.ports(inner)
        names = [pin.port.name for pin in interface.pins]
        members = tree.modport(inner, interface.modport)
        interface.members = [member for member in members if member.port.name not in names]
    return render(tree.ports(tree.instance("dut")))
