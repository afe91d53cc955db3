"""The top module of a user's design, elaborated."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from bitisp_rtl.emit.port import Port
from bitisp_sim.hdl.shell import SHELL, interface_ports, shell_verilog
from bitisp_sim.hdl.syntax_tree import Tree
from bitisp_sim.hdl.text import literal
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.simulators.verilator import CompileError

Parameters = Mapping[str, float | str]


@dataclass
class Top:
    name: str
    """The module to instantiate: the user's, or a shell around it."""
    sources: Sources
    parameters: Parameters
    ports: list[Port]
    tree: Tree
    remarks: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        twice = re.findall(
            r"MODDUP: .*?module: '(\S+)'.*?(\S+:\d+):\d+: ... Loc", self.tree.log, re.S
        )
        notes = [f"{m} is defined more than once; only that at {at} is checked" for m, at in twice]
        return notes + self.remarks


def read_top(
    sources: Sources,
    name: str,
    parameters: Parameters,
    *,
    is_vhdl: bool,
    ports_only: bool,
    folders: Sequence[Path] = (),
) -> Top:
    """`folders` may hold memories' contents. With `ports_only`, modules may be missing."""
    elaborate = partial(_elaborate, name=name, parameters=parameters, is_vhdl=is_vhdl)
    try:
        return elaborate(sources)
    except CompileError as error:
        from bitisp_sim.hdl.primitives.supply import supply

        homes = [*folders, *sources.includes]
        return supply(elaborate, sources, error, homes, ports_only=ports_only)


def _elaborate(sources: Sources, name: str, parameters: Parameters, *, is_vhdl: bool) -> Top:
    """A top whose ports are not all vectors gets a shell around it."""
    interfaces = [] if is_vhdl else interface_ports(sources, name)
    if not interfaces and not any("." in key for key in parameters):
        tree = Tree(sources, name, [f"-G{n}={literal(value)}" for n, value in parameters.items()])
        signals = tree.ports(tree.top)
        if not any(signal.declared for signal in signals):
            return Top(name, sources, parameters, [signal.port for signal in signals], tree)
    text, signals = shell_verilog(sources, name, parameters, interfaces)
    sources = replace(sources, generated={**sources.generated, "shell.sv": text})
    return Top(SHELL, sources, {}, [signal.port for signal in signals], Tree(sources, SHELL))
