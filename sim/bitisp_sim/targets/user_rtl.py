"""Someone else's RTL, as the user names it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bitisp import BitispError
from bitisp.io.toml import parse_assignment
from bitisp_sim.hdl import vhdl

SOURCE_SUFFIXES = (".v", ".sv", *vhdl.SUFFIXES)
Parameters = Mapping[str, float | str]


@dataclass(frozen=True)
class UserRtl:
    """Verilog, SystemVerilog or VHDL to hold against the model."""

    files: Sequence[str | Path]
    """Sources, in order. A `.f` file lists more of them."""
    top: str
    ports: str | Path | None = None
    includes: Sequence[str | Path] = ()
    defines: Sequence[str] = ()
    parameters: Parameters = field(default_factory=dict)
    folder: Path = field(default_factory=Path.cwd)
    """What relative paths start from."""


def parse_parameter(text: str) -> tuple[str, float | str]:
    name, equals, source = text.partition("=")
    value = parse_assignment(f"value={source}")["value"]
    if not equals or not isinstance(value, int | float | str):
        raise BitispError(f"--param {text!r}: expected NAME=VALUE, a number or a string")
    return name, value
