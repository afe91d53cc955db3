"""Building simulations with Verilator.

The compiler is called directly. Verilator's makefiles would need make and perl, refuse a path
with a space, and compile the runtime again for every design.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from cocotb_tools import config as cocotb_config

from bitisp import BitispError
from bitisp.build_cache import cached
from bitisp_sim.simulators.sources import HDL, TOP, Sources
from bitisp_sim.simulators.tools import find_compiler, find_verilator, first_error, identity, run

LENIENT = ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--no-timing", "--timescale", "1ns/1ns"]
"""Warnings are not ours to judge, and delays mean nothing in synthesisable code."""

# What unset flip-flops and RAMs start with is chosen as a simulation starts.
_FLAGS = ["--cc", "--vpi", "-O3", "--x-initial", "unique", "--prefix", "Vtop"]
_RUNTIME = ("verilated", "verilated_vpi", "verilated_dpi", "verilated_threads")
# An X in the source is then chosen as an unset flip-flop is: zero, one or at random, as asked.
_COMMON = """\
#include "verilated.h"
#include "verilated_dpi.h"
#include "verilated_syms.h"
#include "verilated_vpi.h"
#define VL_SCOPED_RAND_RESET_ASSIGN_I VL_SCOPED_RAND_RESET_I
#define VL_SCOPED_RAND_RESET_ASSIGN_Q VL_SCOPED_RAND_RESET_Q
#define VL_SCOPED_RAND_RESET_ASSIGN_W VL_SCOPED_RAND_RESET_W
"""


@dataclass(frozen=True)
class Extras:
    """What a simulation records, at a cost in speed."""

    waves: bool = False
    coverage: bool = False

    @property
    def flags(self) -> list[str]:
        return ["--trace"] * self.waves + ["--coverage-line", "--coverage-toggle"] * self.coverage

    @property
    def runtime(self) -> list[str]:
        return [*_RUNTIME, *["verilated_vcd_c"] * self.waves, *["verilated_cov"] * self.coverage]


PLAIN = Extras()


class CompileError(BitispError):
    output = ""
    """All that Verilator printed."""


def verilate(arguments: Sequence[str], folder: Path) -> str:
    """Returns what it printed."""
    status, output = find_verilator()([*LENIENT, "--Mdir", "obj", *arguments], folder)
    if status:
        errors = [line for line in output.splitlines() if line.startswith("%Error")]
        if not errors:
            raise BitispError(f"Verilator failed with status {status}: {first_error(output)}")
        cause = errors[0].partition(": ")[2]
        if "pragma protect" in cause:
            cause += "; this file is encrypted, and only its vendor's tools can simulate it"
        error = CompileError(f"the RTL does not compile: {cause}")
        error.output = output
        raise error
    return output


def compile_cpp(arguments: Sequence[str | Path], folder: Path, extras: Extras = PLAIN) -> None:
    include = find_verilator().root / "include"
    features = dict.fromkeys(["VM_TRACE", "VM_TRACE_VCD"], extras.waves)
    features |= {"VM_SC": False, "VM_COVERAGE": extras.coverage}
    flags = ["-std=c++17", "-w", "-pthread", "-Iobj", f"-I{include}", f"-I{include / 'vltstd'}"]
    flags += [f"-D{name}={int(on)}" for name, on in features.items()]
    status, output = run([*find_compiler(), *flags, *arguments], folder)
    if status:
        raise BitispError(f"the C++ compiler failed: {first_error(output)}")


def _effort() -> str:
    """The compiler's flag for the code that runs on every clock."""
    level = os.environ.get("BITISP_OPTIMISE") or "2"
    if level not in ("0", "g", "1", "2", "3"):
        raise BitispError(f"BITISP_OPTIMISE: {level!r} is not one of 0, g, 1, 2 and 3")
    return f"-O{level}"


def _toolchain() -> list[str]:
    verilator = find_verilator()
    compiler, recipe = find_compiler(), Path(__file__).read_text()
    tools = [verilator.version, identity(verilator.program), str(verilator.root), *compiler]
    return [*tools, run([*compiler, "--version"])[1], os.uname().machine, recipe]


def runtime_object(name: str) -> Path:
    """One file of Verilator's runtime, compiled once for all designs."""
    source = find_verilator().root / "include" / f"{name}.cpp"
    level = "-O1" if name in ("verilated", "verilated_vcd_c") else "-O0"  # the rest is never hot

    def build(folder: Path) -> None:
        compile_cpp([level, "-c", source, "-o", "runtime.o"], folder)

    return cached("runtime", [name, level, *_toolchain()], "runtime.o", build)


def _header(level: str, extras: Extras) -> Path:
    """Verilator's headers, precompiled: they are most of the time that a small design takes."""

    def build(folder: Path) -> None:
        (folder / "common.h").write_text(_COMMON)
        compile_cpp([level, "-x", "c++-header", "common.h", "-o", "common.h.gch"], folder, extras)

    return cached("header", [level, str(extras), *_toolchain()], "common.h.gch", build).with_suffix(
        ""
    )


def link_model(folder: Path, main: Path, extras: Extras = PLAIN) -> None:
    """Compile what `verilate` left in `folder`, with `main`, into the program `folder`/sim."""
    (folder / "obj" / "main.cpp").write_bytes(main.read_bytes())
    parts: dict[str, list[Path]] = {}
    for path in sorted((folder / "obj").glob("*.cpp")):
        parts.setdefault("-O0" if "__Slow" in path.name else _effort(), []).append(path)

    def compile_part(level: str) -> Path:
        unit = folder / "obj" / f"all{level}.cpp"
        unit.write_text("".join(f'#include "{path.name}"\n' for path in parts[level]))
        arguments: list[str | Path] = [level, "-c", unit, "-o", unit.with_suffix(".o")]
        try:
            compile_cpp(["-include", _header(level, extras), *arguments], folder, extras)
        except BitispError:  # not every compiler takes a header that was made in another folder
            unit.write_text(_COMMON + unit.read_text())
            compile_cpp(arguments, folder, extras)
        return unit.with_suffix(".o")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = [pool.submit(compile_part, level) for level in parts]
        jobs += [pool.submit(runtime_object, name) for name in extras.runtime]
    libs = cocotb_config.libs_dir
    cocotb = [f"-L{libs}", "-Xlinker", "-rpath", "-Xlinker", str(libs), "-lcocotbvpi_verilator"]
    compile_cpp([*(job.result() for job in jobs), *cocotb, "-o", "sim"], folder)
    for path in (folder / "obj").iterdir():
        path.unlink()


def build_program(
    sources: Sources, arguments: Sequence[str], main: Path, extras: Extras = PLAIN
) -> list[str]:
    """The command that runs `main` on a design. It is compiled only if the cache lacks it."""
    flags, contents = [*_FLAGS, *extras.flags], sources.key()
    # "fast" would give an X whatever value suits, which could be the right one. Ours has none.
    flags += ["--x-assign", "unique" if sources.depends else "fast"]

    def compile_all(folder: Path) -> None:
        verilate([*flags, *sources.arguments(folder), *arguments], folder)
        sources.check_unchanged(contents)
        link_model(folder, main, extras)

    tools = [*_toolchain(), _effort(), identity(cocotb_config.libs_dir)]
    key = [*contents, *flags, *arguments, *tools]
    program = cached("verilator", [*key, main.read_bytes()], "sim", compile_all)
    return [str(program)]


def _bench_arguments(sources: Sources) -> list[str]:
    parameters = [f"-G{name}={value}" for name, value in sources.harness_parameters.items()]
    return [*parameters, "--top-module", TOP, str(HDL / "harness.sv")]


def elaboration_fault(sources: Sources) -> str | None:
    """Why the frame bench would not compile, without the place in the text that we generated."""
    with TemporaryDirectory(prefix="bitisp-") as name:
        try:
            arguments = [*sources.arguments(Path(name)), *_bench_arguments(sources)]
            verilate(["--lint-only", *arguments], Path(name))
        except CompileError as error:
            return str(error).split(": ", 2)[-1]
    return None


def build(sources: Sources, extras: Extras = PLAIN) -> list[str]:
    """The command that runs the frame bench."""
    return build_program(sources, _bench_arguments(sources), HDL / "main.cpp", extras)
