"""VHDL, as the Verilog that GHDL synthesises from it."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from bitisp import BitispError
from bitisp.io.files import read_text
from bitisp_sim.simulators.tools import run

SUFFIXES = (".vhd", ".vhdl")
NOTE = "VHDL is checked in the form that GHDL synthesises from it"
# Vivado's template names this package in every file, whether or not a primitive is used.
_UNISIM = "package vcomponents is end package;\n"
_FLAGS = ["-fsynopsys", "-frelaxed", "-fexplicit", "-C", "--warn-no-hide"]


def _code(files: Sequence[Path]) -> str:
    return re.sub(r"--.*", "", "\n".join(map(read_text, files)))


def entities(files: Sequence[Path]) -> list[str]:
    return re.findall(r"(?im)^\s*entity\s+(\w+)\s+is\b", _code(files))


def signed_ports(files: Sequence[Path], entity: str) -> set[str]:
    """In lower case. The Verilog does not say."""
    body = re.search(rf"(?is)\bentity\s+{entity}\s+is\b.*?\bend\b", _code(files))
    lists = re.findall(r"(?i)([\w\s,]+):\s*(?:in|out)\s+signed\b", body[0] if body else "")
    return {name.lower() for names in lists for name in re.findall(r"\w+", names)}


def _mended(verilog: str) -> str:
    """GHDL 2 writes some signed operations as unsigned ones, and a wide constant as a string."""
    verilog = re.sub(r'"([01XZ]+)"', lambda bits: f"{len(bits[1])}'b{bits[1]}", verilog)
    verilog = re.sub(r"(= \$signed\(\S+\)) >> ", r"\1 >>> ", verilog)
    verilog = re.sub(
        r"= (\S+) % (\S+); // smod",
        r"= ($signed({\1[$high(\1)], \1}) % $signed(\2) + $signed(\2)) % $signed(\2);",
        verilog,
    )
    return re.sub(
        r"= (\S+) ([/%]) (\S+); // s(?:div|rem)", r"= $signed(\1) \2 $signed(\3);", verilog
    )


def to_verilog(
    files: Sequence[Path], entity: str, generics: Mapping[str, float | str], folder: Path
) -> str:
    """`folder` is where the design's own relative paths lead from. Files may be in any order."""
    if not (ghdl := shutil.which("ghdl")):
        raise BitispError(f"{files[0]}: VHDL needs ghdl on PATH: install GHDL")
    failures = []
    for standard in ("08", "93c"):
        with TemporaryDirectory(prefix="bitisp-") as name:
            (stub := Path(name, "unisim.vhd")).write_text(_UNISIM)
            options = [f"--std={standard}", *_FLAGS, f"--workdir={name}", f"-P{name}"]
            run([ghdl, "-a", *options, "--work=unisim", stub])
            options += [f"-g{generic}={value}" for generic, value in generics.items()]
            command = [ghdl, "--synth", "--out=verilog", *options, *map(str, files), "-e", entity]
            status, log = run(command, folder, output=Path(name, "design.v"))
            if not status:
                return _mended(Path(name, "design.v").read_text("latin-1"))
        lines = [line for line in log.splitlines() if re.match(r"\S.*:", line)] or ["no output"]
        failures.append(
            [line for line in lines if ":warning:" not in line and ":note:" not in line] or lines
        )
    raise BitispError(f"GHDL cannot synthesise the VHDL: {min(failures, key=len)[0]}")


def as_file(verilog: str) -> str:
    """A VHDL name such as `bit` or `final` must not be taken for a keyword of SystemVerilog."""
    return f'`begin_keywords "1364-2005"\n{verilog}\n`end_keywords\n'
