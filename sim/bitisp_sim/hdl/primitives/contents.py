"""The initial contents that a model's parameters name, as Verilog for bitisp_contents.sv."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from bitisp import BitispError
from bitisp.rom.readers import read_memory
from bitisp_sim.hdl.primitives.instances import Instance

_PART = 1024  # bits


class _Wanted(NamedTuple):
    parameter: str
    width: int
    depth: int


def _wanted(instance: Instance) -> _Wanted | None:
    given = instance.parameters

    def text(name: str) -> str:
        return instance.text(name).upper() if name in given else ""

    if text("init_file") not in ("", "UNUSED"):
        mode, layout = text("operation_mode"), text("init_file_layout")
        by_b = layout == "PORT_B" or (mode == "DUAL_PORT" and layout != "PORT_A")
        width = given["width_b" if by_b and mode.endswith("DUAL_PORT") else "width_a"]
        bits = given["width_a"] * (given["numwords_a"] or 1 << given["widthad_a"])
        return _Wanted("init_file", width, bits // width)
    if text("INIT_FILE"):
        return _Wanted("INIT_FILE", 16, 256)
    for name, unset in (("MEMORY_INIT_FILE", "NONE"), ("MEMORY_INIT_PARAM", "0")):
        if text(name) not in ("", unset):
            width = min(value for key, value in given.items() if "_DATA_WIDTH_" in key)
            return _Wanted(name, width, given["MEMORY_SIZE"] // width)
    return None


def _find(name: str, folders: Sequence[Path]) -> Path:
    """A wizard's path may be from another computer, so the bare name counts too."""
    written = PureWindowsPath(name)
    for tail in (written.as_posix(), written.name):
        for folder in folders:
            if os.path.isfile(folder / tail):  # noqa: PTH113, as the name may be too long
                return Path(os.path.normpath(folder / tail))
    raise BitispError("there is no such file; give its folder to -I")


def _words(instance: Instance, wanted: _Wanted, folders: Sequence[Path]) -> tuple[list[int], str]:
    """And the file that they came from, if any."""
    text = instance.text(wanted.parameter)
    if wanted.parameter == "MEMORY_INIT_PARAM":
        if not re.fullmatch(r"(?i)\s*[0-9a-f]+(\s*,\s*[0-9a-f]+)*\s*", text):
            raise BitispError("expected hexadecimal words with commas between them")
        words, path = [int(word, 16) for word in text.split(",")], ""
    else:
        found = _find(text, [instance.file.parent, *folders])
        words, path = (
            read_memory(found, width=wanted.width, depth=wanted.depth)[0].words,
            str(found),
        )
    if any(words[wanted.depth :]):
        raise BitispError(f"it has {len(words)} words, but the memory has {wanted.depth}")
    if wide := [word for word in words if not -(1 << wanted.width - 1) <= word < 1 << wanted.width]:
        raise BitispError(f"the word {wide[0]:#x} does not fit in {wanted.width} bits")
    return words[: wanted.depth], path


def _case(name: int, width: int, words: list[int]) -> str:
    bits = "".join(f"{word % (1 << width):0{width}b}"[::-1] for word in words)
    parts = (int(bits[at : at + _PART][::-1], 2) for at in range(0, len(bits), _PART))
    lines = "".join(
        f"      {i}: part = {_PART}'h{part:x};\n" for i, part in enumerate(parts) if part
    )
    test = f"NAME == {name.bit_length()}'h{name:x} && WIDTH == {width}"
    return f"    if ({test}) case (index)\n{lines}      default: part = 0;\n    endcase\n"


def initial_contents(
    instances: Iterable[Instance], folders: Sequence[Path]
) -> tuple[str, list[str]]:
    """The Verilog, and the files that were read."""
    cases: dict[tuple[int, int], str] = {}
    files = set()
    for instance in instances:
        if not (wanted := _wanted(instance)):
            continue
        key = instance.parameters[wanted.parameter], wanted.width
        try:
            words, file = _words(instance, wanted, folders)
            case = _case(*key, words)
            if cases.setdefault(key, case) != case:
                raise BitispError("another instance finds a different file by that name")
        except BitispError as error:
            value = instance.text(wanted.parameter)[:200]
            raise BitispError(f"{instance}: {wanted.parameter} = {value!r}: {error}") from None
        files.add(file)
    return "".join(cases.values()), sorted(files - {""})
