"""The formats by name and by suffix."""

from collections.abc import Callable
from pathlib import Path

from bitisp.errors import BitispError
from bitisp.fixed import Table
from bitisp.rom import hdl, memory, software
from bitisp.rom.names import as_comment
from bitisp.validation import unknown

_MEMORY_FILES = {
    "memh": memory.memh,
    "memb": memory.memb,
    "coe": memory.coe,
    "mif": memory.mif,
    "ihex": memory.ihex,
    "lattice": memory.lattice,
    "gowin": memory.gowin,
}
_SOURCES = ("c", "verilog", "vhdl")
FORMATS = (*_MEMORY_FILES, *_SOURCES, "csv")

BY_SUFFIX = {f".{name}": name for name in FORMATS} | {
    ".hex": "memh",
    ".mem": "memh",
    ".mi": "gowin",
    ".h": "c",
    ".v": "verilog",
    ".sv": "verilog",
    ".vhd": "vhdl",
}
_OTHER_MEANING = {".hex": "Quartus needs --format ihex", ".mem": "Lattice needs --format lattice"}


def format_for(path: Path, note: Callable[[str], None]) -> str:
    """The format that a file's suffix stands for."""
    suffix = path.suffix.lower()
    if suffix not in BY_SUFFIX:
        raise BitispError(f"{path}: the suffix names no format; add --format {'|'.join(FORMATS)}")
    if suffix in _OTHER_MEANING:
        note(f"{suffix} is written for $readmemh; {_OTHER_MEANING[suffix]}")
    return BY_SUFFIX[suffix]


def rom_text(table: Table, form: str, *, name: str | None = None, header: bool = True) -> str:
    """A table in one of `FORMATS`.

    `name` is that of the C array, Verilog module or VHDL entity. C is a header to include
    unless `header` is false.
    """
    if form not in FORMATS:
        raise BitispError(unknown("format", form, FORMATS))
    if name is not None and form not in _SOURCES:
        raise BitispError(f"--name is for the formats {', '.join(_SOURCES)}; {form} has no name")
    if form in _MEMORY_FILES:
        return _MEMORY_FILES[form](table.words(), table.width)
    if form == "csv":
        return software.csv_rows(table)

    name = f"{table.name}_rom" if name is None else name
    about = f"{table.name}, from bitisp: {describe(table)}. {as_comment(table.doc)}"
    if form == "c":
        return f"/* {about} */\n{software.c_array(table, name, header=header)}"
    if form == "vhdl":
        return f"-- {about}\n{hdl.vhdl_rom(name, table.words(), table.width)}"
    # The user chooses the file's name, and it need not be the module's.
    return (
        f"// {about}\n// verilator lint_off DECLFILENAME\n"
        f"{hdl.verilog_rom(name, table.words(), table.width)}// verilator lint_on DECLFILENAME\n"
    )


def describe(table: Table) -> str:
    """As in "4913 words of 36 bits (3 x U10.2)"."""
    entries = f"{table.columns} x " if table.columns > 1 else ""
    return f"{table.depth} words of {table.width} bits ({entries}{table.fmt})"
