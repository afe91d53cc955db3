"""Someone else's Verilog: its files, its ports, and where its memory files are."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from bitisp import BitispError
from bitisp.io.files import read_text
from bitisp_rtl.emit.verilog import Port
from bitisp_sim.design.adapter import is_plain_name, literal
from bitisp_sim.design.portmap import PortMap, read_port_map
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.simulators.verilator import verilate


@dataclass(frozen=True)
class UserRtl:
    """Verilog or SystemVerilog to hold against the model."""

    files: Sequence[str | Path]
    """Sources, in order. A `.f` file lists more of them."""
    top: str
    ports: str | Path | None = None
    includes: Sequence[str | Path] = ()
    defines: Sequence[str] = ()
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    folder: Path = field(default_factory=Path.cwd)
    """What relative paths start from."""


@dataclass(frozen=True)
class Inspection:
    sources: Sources
    ports: list[Port]
    port_map: PortMap
    parameters: Mapping[str, float | str]
    folder: Path


def _expand(path: Path, includes: list[Path], defines: list[str]) -> Iterator[Path]:
    """A source file, or those of a file list, whose +incdir+ and +define+ lines are collected."""
    text = read_text(path)
    if path.suffix.lower() in (".vhd", ".vhdl"):
        raise BitispError(f"{path}: VHDL cannot be simulated here; see `bitisp vectors`")
    if path.suffix.lower() != ".f":
        yield path
        return
    for line in filter(None, (re.sub(r"(^|\s)(//|#).*", "", s).strip() for s in text.splitlines())):
        line = os.path.expandvars(line)
        if line.startswith("+incdir+"):
            includes += [path.parent / name for name in line.split("+")[2:]]
        elif line.startswith("+define+"):
            defines += line.split("+")[2:]
        elif line.lower().endswith(".f") or line.startswith(("-", "+")):
            raise BitispError(
                f"{path}: {line!r} is not a source file, +incdir+ or +define+; "
                "give each file list its own --rtl"
            )
        else:
            yield from _expand(path.parent / line, includes, defines)


def _ports(header: str) -> list[Port]:
    """From the C++ header that Verilator writes, in which every width has been worked out."""
    ports = []
    section = header.partition("// PORTS")[2].partition("// CELLS")[0]
    if odd := re.findall(r"&(\w+);", section):
        raise BitispError(
            f"the port {odd[0]} is an unpacked array, a real or a string: "
            "wrap the design in a module whose ports are vectors"
        )
    for way, name, high, low in re.findall(r"VL_(INOUT|IN|OUT)\w*\(&(\w+),(\d+),(\d+)", section):
        name = re.sub(
            r"__0([0-9a-fA-F]{2})", lambda m: chr(int(m[1], 16)), name.removeprefix("__SYM__")
        )
        ports.append(Port(name, int(high) - int(low) + 1, way == "IN"))
    return ports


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


def inspect_rtl(rtl: UserRtl) -> Inspection:
    """Elaborate the design alone, so that errors name its own files and lines."""
    includes, defines = [rtl.folder / path for path in rtl.includes], list(rtl.defines)
    given = [rtl.folder / path for path in rtl.files]
    files = list(dict.fromkeys(f for path in given for f in _expand(path, includes, defines)))
    port_map = read_port_map(rtl.folder / rtl.ports) if rtl.ports else PortMap()
    parameters = {**port_map.parameters, **rtl.parameters}
    for name in [rtl.top, *parameters, *(define.partition("=")[0] for define in defines)]:
        if not is_plain_name(name):
            raise BitispError(f"{name!r} is not a Verilog name")
    for path in includes:
        if not path.is_dir():
            raise BitispError(f"the include path {path} is not a folder")
    for path in [*files, *includes]:
        expanded = os.path.expandvars(path) != str(path)
        if expanded or re.search(r'["\\\n]', str(path)):
            raise BitispError(
                f"{str(path)!r}: Verilator takes no path with a double quote, a backslash, "
                "a line break or a $VARIABLE in it"
            )
    includes = list(dict.fromkeys([*includes, *(path.parent for path in files)]))

    with TemporaryDirectory(prefix="bitisp-") as name:
        scratch = Path(name)
        arguments = Sources({}, files, includes, defines).arguments(scratch)
        arguments += [f"-G{name}={literal(value)}" for name, value in parameters.items()]
        verilate(["--cc", "-O0", "--prefix", "Vtop", "--top-module", rtl.top, *arguments], scratch)
        ports = _ports((scratch / "obj" / "Vtop.h").read_text(errors="replace"))
        listing = (scratch / "obj" / "Vtop__verFiles.dat").read_text(errors="surrogateescape")
    read = {Path(name) for name in re.findall(r'^S [^"]*"[^"]*" +"(.*)"$', listing, re.M)}
    depends = sorted({p for p in read if p.is_file() and p.name != "verilator_bin"} | set(files))
    homes = [*(path.parent for path in given), *includes]
    named = [*parameters.values(), *(define.partition("=")[2].strip('"') for define in defines)]
    folder = _memory_folder([rtl.folder, *homes], depends, named)
    return Inspection(
        Sources({}, files, includes, defines, depends), ports, port_map, parameters, folder
    )
