"""What a simulator is given to compile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bitisp import BitispError
from bitisp_sim.simulators.ghdl import Entity

HDL = Path(__file__).parent / "hdl"
TOP = "bitisp_harness"


@dataclass(frozen=True)
class Sources:
    generated: Mapping[str, str] = field(default_factory=dict)
    """Texts, by file name."""
    files: Sequence[Path] = ()
    includes: Sequence[Path] = ()
    defines: Sequence[str] = ()
    """Each NAME or NAME=VALUE."""
    depends: Sequence[Path] = ()
    """Every file that is read through `files` and `includes`."""
    libraries: Sequence[Path] = ()
    """Files whose modules count only where they are used."""
    suffixes: Sequence[str] = ()
    """Of the files in `includes` in which a module is looked for, besides .v and .sv."""
    harness_parameters: Mapping[str, int] = field(default_factory=dict)
    vhdl: Sequence[Entity] = ()
    """What GHDL simulates beside it. Only their stand-ins are compiled, among `generated`."""

    def arguments(self, folder: Path, *, icarus: bool = False) -> list[str]:
        """Write the generated files to `folder`. Returns the arguments that name them all."""
        for name, text in self.generated.items():
            (folder / name).write_text(text, encoding="utf-8")
        return [
            *(f"-I{path}" for path in self.includes),
            *(f"-D{define}" for define in self.defines),
            *(f"-Y{suffix}" if icarus else f"+libext+{suffix}" for suffix in self.suffixes),
            *(word for path in self.libraries for word in ("-l" if icarus else "-v", str(path))),
            *map(str, self.files),
            *self.generated,
        ]

    def check_unchanged(self, key: list[str | bytes]) -> None:
        """After a build, so that a file saved meanwhile is not cached as its old contents."""
        if self.key() != key:
            raise BitispError("a source file changed while it was being compiled: run again")

    def key(self) -> list[str | bytes]:
        """Everything that the compiled design depends on."""
        return [
            repr((self.files, self.includes, self.defines, self.harness_parameters)),
            repr((self.libraries, self.suffixes, self.depends)),
            *self.generated.values(),
            *(path.read_bytes() for path in self.depends),
            (HDL / "harness.sv").read_bytes(),
        ]
