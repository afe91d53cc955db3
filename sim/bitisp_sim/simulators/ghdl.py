"""Running GHDL: analysing VHDL, and simulating an entity in step with a Verilog simulator."""

import os
import re
import shutil
import signal
import subprocess
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bitisp import BitispError
from bitisp_sim.simulators.tools import run

STANDARDS = ("08", "93c")
ARCHITECTURE = "bitisp_linked"
_PACKAGE = Path(__file__).parent / "hdl" / "link.vhd"
_FLAGS = ["-fsynopsys", "-frelaxed", "-fexplicit", "-C", "--warn-no-hide"]
# Vivado's template names this package in every file, whether or not a primitive is used.
_UNISIM = "package vcomponents is end package;\n"
# The IEEE packages complain of every undefined operand. One that matters shows at an output.
_RUN_FLAGS = ["--unbuffered", "--ieee-asserts=disable", "--assert-level=failure"]
_COPY = r"bitisp_source\d+\.vhd"
_LAST_LINES = 100  # enough for a run-time error and its backtrace
_DONE = "bitisp is done"
_ASSERTION = re.compile(r"(.*?:\d+):\d+:@(\d+)\w+:\(([a-z ]+ (error|failure))\): ?(.*)")


def _find_ghdl() -> str:
    if not (program := shutil.which("ghdl")):
        raise BitispError("VHDL needs ghdl on PATH: install GHDL")
    return program


class Library:
    """GHDL's work library in an empty folder, with a copy of each source, in any order."""

    def __init__(self, folder: Path, standard: str, texts: Mapping[Path, bytes]) -> None:
        self.folder, self.standard, self._program = folder, standard, _find_ghdl()
        self._options = [f"--std={standard}", *_FLAGS, f"--workdir={folder}", f"-P{folder}"]
        self.originals = {f"bitisp_source{i}.vhd": path for i, path in enumerate(texts)}
        """The user's file, by the name that GHDL knows its copy by."""
        for copy, path in self.originals.items():
            (folder / copy).write_bytes(texts[path])
        (folder / "unisim.vhd").write_text(_UNISIM)
        self("-a", "--work=unisim", folder / "unisim.vhd")

    def __call__(self, command: str, *arguments: str | Path, output: Path | None = None) -> str:
        """Returns what GHDL printed."""
        words = [self._program, command, *self._options, *arguments]
        status, log = run(words, self.folder, output=output)
        if status:
            raise AnalysisError(self.in_users_terms(log))
        return log

    def in_users_terms(self, text: str) -> str:
        text = text.replace(f"{self.folder}/", "")
        return re.sub(_COPY, lambda copy: str(self.originals[copy[0]]), text)

    def entities(self) -> list[str]:
        """In lower case."""
        self("-i", *self.originals)
        units = map(str.split, self("--dir").splitlines())
        return [unit[1] for unit in units if unit[:1] == ["entity"]]

    def needed_by(self, entity: str) -> list[str]:
        """The copies, analysed, in their order."""
        self("-i", *self.originals)
        self("-m", entity)
        listed = self("--elab-order", entity).splitlines()
        return [name for name in dict.fromkeys(listed) if name in self.originals]

    def linked(self, entity: str, link: str) -> list[str]:
        """The command that simulates the entity, in the architecture whose text is `link`."""
        (self.folder / "linked.vhd").write_text(link, "latin-1")
        # By full paths, as the simulation runs in the user's folder.
        self("-i", _PACKAGE, *(self.folder / name for name in [*self.originals, "linked.vhd"]))
        self("-m", entity, ARCHITECTURE)
        program = self.folder / f"{entity.lower()}-{ARCHITECTURE}"
        if program.exists():  # GHDL's mcode back end makes none
            return [str(program), *_RUN_FLAGS]
        return [self._program, "-r", *self._options, entity, ARCHITECTURE, *_RUN_FLAGS]


class AnalysisError(BitispError):
    def __init__(self, log: str) -> None:
        lines = [line for line in log.splitlines() if re.match(r"\S.*:", line)] or ["no output"]
        self.errors = [line for line in lines if not re.search(":(warning|note):", line)] or lines
        super().__init__(f"the VHDL does not compile: {self.errors[0]}")


@dataclass(frozen=True)
class Entity:
    """All that it takes to simulate one entity."""

    name: str
    standard: str
    generics: Sequence[str]
    """As GHDL's options."""
    link: str
    texts: Mapping[str, Mapping[Path, bytes]]
    """The sources for each state at power-up. Those for "random" are the user's, unchanged,
    and stand in for a state that is missing."""
    home: Path
    """Where the design's own relative paths lead from."""
    instances: int = 1

    def command(self, library: Library) -> list[str]:
        return [*library.linked(self.name, self.link), *self.generics]


@dataclass
class Findings:
    """What a simulation of VHDL shows, besides the values at its ports."""

    error: str | None = None
    undefined: str | None = None
    """A port that steers the bench, and was U, X or Z."""


@dataclass
class Link:
    """The GHDL processes of one simulation."""

    folder: Path
    descriptors: list[int] = field(default_factory=list)
    """For the Verilog simulator to inherit."""
    processes: list[tuple[subprocess.Popen[bytes], Library, Path]] = field(default_factory=list)

    def hand_over(self) -> None:
        """From now on only the simulator holds the pipes, so GHDL ends when it does."""
        while self.descriptors:
            os.close(self.descriptors.pop())

    def findings(self) -> Findings:
        """Once the simulator has ended."""
        found, record = Findings(), self.folder / "stopped.txt"
        for process, library, log in self.processes:
            status = process.wait()
            with log.open(errors="replace") as lines:
                error = first_failure(lines, library)
            if error and status < 0:
                raise BitispError(f"GHDL failed: it was killed by {signal.Signals(-status).name}")
            found.error = found.error or error
        match record.read_text("latin-1").split() if record.exists() else []:
            case ["range", *_]:
                found.error = "an integer or enumeration input was given a value outside its range"
            case ["undefined", port, *_]:
                found.undefined = port
        return found


def first_failure(log: Iterator[str], library: Library) -> str | None:
    """What went wrong before the link was closed, with its file and line."""
    last: deque[str] = deque(maxlen=_LAST_LINES)
    for line in log:
        if _DONE in line:
            return None
        if found := _ASSERTION.match(line):
            place, time, kind, severity, text = found.groups()
            if severity == "failure" or int(time):  # at time 0, signals have yet to settle
                return library.in_users_terms(f"{place}: {kind}: {text}")
        last.append(line.strip())
    said = "\n".join(last)
    if not (error := re.search(r"(?m)^[^@\n]*?:error: ?(.*)", said)):
        return library.in_users_terms(f"GHDL ended early: {last[-1] if last else 'in silence'}")
    named = re.search(rf"{_COPY}:\d+", said[error.start() :])
    place = f" at {named[0]}" if named and named[0] not in error[1] else ""
    return library.in_users_terms(error[1] + place)


@contextmanager
def alongside(
    entities: Sequence[Entity], folder: Path, power_up: str, *, waves: bool = False
) -> Iterator[Link]:
    """A GHDL for each instance. The stand-ins find their pipes in `folder`."""
    link = Link(folder)
    with ExitStack() as stack:
        stack.callback(link.hand_over)
        for index, entity in enumerate(entities):
            (work := folder / f"vhdl{index}").mkdir()
            library = Library(
                work, entity.standard, entity.texts.get(power_up, entity.texts["random"])
            )
            command = entity.command(library)
            for instance in range(entity.instances):
                stem = work / str(instance)
                trace = [f"--wave={folder}/waves.{entity.name}{instance or ''}.ghw"] * waves
                process = stack.enter_context(_started(command + trace, stem, entity.home, link))
                link.processes.append((process, library, stem.with_suffix(".log")))
        yield link


@contextmanager
def _started(
    command: list[str], stem: Path, home: Path, link: Link
) -> Iterator[subprocess.Popen[bytes]]:
    (asked, requests), (answers, told) = os.pipe(), os.pipe()
    # With `asked` too, the simulator outlives a GHDL that fails, and can end in good order.
    link.descriptors += [asked, requests, answers]
    stem.with_suffix(".requests").symlink_to(f"/dev/fd/{requests}")
    stem.with_suffix(".answers").symlink_to(f"/dev/fd/{answers}")
    os.write(requests, f"/dev/fd/{told}\n".encode())
    try:
        with stem.with_suffix(".log").open("wb") as log:
            process = subprocess.Popen(
                command, cwd=home, pass_fds=[told], stdin=asked, stdout=log, stderr=log
            )
    finally:
        os.close(told)
    try:
        yield process
    finally:
        process.kill()
        process.wait()
