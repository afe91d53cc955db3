"""Reading someone else's RTL: its files, its ports, and where its memory files are."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bitisp import BitispError
from bitisp.io.files import read_text
from bitisp_rtl.emit.port import Port
from bitisp_sim.hdl import vhdl
from bitisp_sim.hdl.file_list import FileList
from bitisp_sim.hdl.syntax_tree import Tree
from bitisp_sim.hdl.text import is_plain_name
from bitisp_sim.hdl.top import read_top
from bitisp_sim.hdl.vhdl.design import read_vhdl
from bitisp_sim.portmap.file import PortMap, read_port_map
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.targets.user_rtl import Parameters, UserRtl, parse_parameter


@dataclass
class Inspection:
    top: str
    """The module to instantiate: the user's, or a shell around it."""
    sources: Sources
    parameters: Parameters
    port_map: PortMap
    folder: Path
    notes: list[str]
    ports: list[Port] = field(default_factory=list)
    is_vhdl: bool = False
    tree: Tree | None = None


def _memory_folder(candidates: list[Path], files: Sequence[Path], texts: Sequence[object]) -> Path:
    """The first candidate from which most of the design's quoted strings lead to a data file."""
    strings = {text for text in texts if isinstance(text, str)}
    for path in files:
        strings.update(
            re.findall(r'"([^"\n\0]*)"', re.sub(r'`include\s*"[^"]*"', "", read_text(path)))
        )

    def files_found(folder: Path) -> int:
        # Unlike Path.is_file, this takes a string that is too long to be a name.
        return sum(os.path.isfile(folder / name) for name in strings)  # noqa: PTH113

    return max(candidates, key=files_found)


def _listed(rtl: UserRtl) -> FileList:
    found = FileList(rtl.folder, includes=[rtl.folder / path for path in rtl.includes])
    found.defines += rtl.defines
    for path in rtl.files:
        found.add(rtl.folder / path)
    found.files = list({path.resolve(): path for path in found.files}.values())
    for path in [*found.files, *found.libraries]:
        read_text(path)  # for its message
    for path in found.includes:
        if not path.is_dir():
            raise BitispError(f"the include path {path} is not a folder")
    for path in [*found.files, *found.libraries, *found.includes]:
        expanded = os.path.expandvars(path) != str(path)
        if expanded or re.search(r'["\\\n]', str(path)):
            raise BitispError(
                f"{str(path)!r}: Verilator takes no path with a double quote, a backslash, "
                "a line break or a $VARIABLE in it"
            )
    return found


def inspect_rtl(rtl: UserRtl, *, ports_only: bool = False) -> Inspection:
    """Elaborate the design alone, so that errors name its own files and lines."""
    listed = _listed(rtl)
    port_map = read_port_map(rtl.folder / rtl.ports) if rtl.ports else PortMap()
    parameters = dict(map(parse_parameter, listed.parameters))
    parameters |= {**port_map.parameters, **rtl.parameters}
    macros = [define.partition("=") for define in listed.defines]
    for name in [rtl.top, *(m[0] for m in macros), *(n for p in parameters for n in p.split("."))]:
        if not is_plain_name(name):
            raise BitispError(f"{name!r} is not a Verilog name")
    includes = list(dict.fromkeys([*listed.includes, *(path.parent for path in listed.files)]))
    homes = [rtl.folder, *((rtl.folder / path).parent for path in rtl.files), *includes]
    named = [*parameters.values(), *(macro[2].strip('"') for macro in macros)]

    in_vhdl = [path for path in listed.files if path.suffix.lower() in vhdl.SUFFIXES]
    files = [path for path in listed.files if path not in in_vhdl]
    sources = Sources({}, files, includes, listed.defines, (), listed.libraries, listed.suffixes)
    found = Inspection(rtl.top, sources, parameters, port_map, rtl.folder, listed.notes)
    linked = None
    if in_vhdl:
        home = _memory_folder(homes, in_vhdl, named)
        linked = read_vhdl(in_vhdl, rtl.top, parameters, files, home)
        found.sources, found.is_vhdl = linked.added_to(sources), linked.is_top
        found.notes += linked.notes
        if port_map.power_up == "zero":
            linked.check_starts_at_zero()
        if linked.is_top:
            found.top, found.parameters = linked.top[0], {}
    found.parameters = {
        k: int(v) if isinstance(v, bool) else v for k, v in found.parameters.items()
    }
    top = read_top(
        found.sources,
        found.top,
        found.parameters,
        is_vhdl=found.is_vhdl,
        ports_only=ports_only,
        folders=homes,
    )
    found.top, found.sources, found.parameters = top.name, top.sources, top.parameters
    found.ports = top.ports
    found.tree = tree = top.tree
    if linked:
        found.sources = linked.counted_in(tree, found.sources)
        found.ports = linked.top[1] if linked.is_top else found.ports
    found.sources = replace(found.sources, depends=tree.files)
    found.folder = _memory_folder(homes, tree.files, named)
    found.notes += top.notes
    return found
