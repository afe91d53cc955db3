"""VHDL, as the Verilog that GHDL synthesises from it."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from bitisp import BitispError
from bitisp.io.files import read_text
from bitisp_sim.hdl.ghdl_output import mended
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
            units, outputs = [*map(str, files), "-e", entity], []
            for language in ("verilog", "vhdl"):
                command = [ghdl, "--synth", f"--out={language}", *options, *units]
                status, log = run(command, folder, output=Path(name, language))
                outputs.append(Path(name, language).read_text("latin-1"))
                if status:
                    break
            else:
                return mended(*outputs)
        lines = [line for line in log.splitlines() if re.match(r"\S.*:", line)] or ["no output"]
        failures.append(
            [line for line in lines if ":warning:" not in line and ":note:" not in line] or lines
        )
    raise BitispError(f"GHDL cannot synthesise the VHDL: {min(failures, key=len)[0]}")
