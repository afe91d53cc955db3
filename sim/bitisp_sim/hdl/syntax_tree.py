"""What Verilator makes of a design: its ports, with every width worked out, and the files read."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bitisp import BitispError
from bitisp_rtl.emit.port import Port
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.simulators.verilator import verilate

Node = dict[str, Any]
_NOT_BITS = ("real", "shortreal", "string", "chandle", "event")


@dataclass(frozen=True)
class Signal:
    """A port as it is declared."""

    port: Port
    """All of it as one vector, an array's first element lowest."""
    declared: str = ""
    """Its unpacked dimensions, such as "[0:2][3:0]"."""

    @property
    def dimensions(self) -> list[range]:
        return [_span(text) for text in re.findall(r"\[.*?\]", self.declared)]


def _span(text: str) -> range:
    low, high = sorted(map(int, re.findall(r"-?\d+", text)))
    return range(low, high + 1)


def _json(path: Path) -> Any:
    """With a character for each byte. Verilator writes those outside ASCII in octal."""
    text = re.sub(
        r"\\([0-7]{3}|.)",
        lambda m: f"\\u{int(m[1], 8):04x}" if m[1][1:] else m[0] if m[1] in '"\\ntr' else m[1],
        path.read_text("latin-1"),
    )
    return json.loads(text, strict=False)


def _walk(node: Node) -> Iterator[Node]:
    yield node
    for value in node.values():
        for child in value if isinstance(value, list) else ():
            yield from _walk(child)


class Tree:
    def __init__(self, sources: Sources, top: str, options: Sequence[str] = ()) -> None:
        with TemporaryDirectory(prefix="bitisp-") as name:
            scratch = Path(name)
            arguments = ["--json-only", "--prefix", "V", "--top-module", top, *options]
            self.log = verilate([*arguments, *sources.arguments(scratch)], scratch)
            tree, meta = (_json(scratch / "obj" / f"V.tree{part}.json") for part in ("", ".meta"))
        names = (file["realpath"].encode("latin-1") for file in meta["files"].values())
        read = (Path(os.fsdecode(name)) for name in names)
        self.files = sorted({path for path in read if path.is_absolute() and path.is_file()})
        # A build that is keyed on too few files would pass a design that has since been broken.
        if missing := {path.resolve() for path in sources.files} - set(self.files):
            raise BitispError(f"this Verilator does not list {missing.pop()} among what it read")
        self._nodes = {node["addr"]: node for node in _walk(tree)}
        self.top: Node = next(m for m in tree["modulesp"] if _name(m) == top)

    def instance(self, name: str) -> Node:
        """The module or interface of this instance in the top."""
        cell = next(n for n in self.top["stmtsp"] if n["type"] == "CELL" and n["name"] == name)
        return self._nodes[cell["modp"]]

    def ports(self, module: Node) -> list[Signal]:
        variables = (node for node in module.get("stmtsp", ()) if node["type"] == "VAR")
        return [self._signal(v, v["direction"]) for v in variables if v["direction"] != "NONE"]

    def modport(self, interface: Node, name: str) -> list[Signal]:
        found = next(n for n in interface["stmtsp"] if (n["type"], n["name"]) == ("MODPORT", name))
        members = (node for node in _walk(found) if node["type"] == "MODPORTVARREF")
        return [self._signal(self._nodes[m["varp"]], m["direction"]) for m in members]

    def _signal(self, variable: Node, direction: str) -> Signal:
        name, kind, declared, count = _name(variable), self._type(variable), "", 1
        while kind["type"] == "UNPACKARRAYDTYPE":
            declared, count = declared + kind["declRange"], count * len(_span(kind["declRange"]))
            kind = self._type(kind)
        width, parts = self._bits(kind, name)
        port = Port(name, width * count, direction == "INPUT", parts * count)
        return Signal(port, declared)

    def _type(self, of: Node) -> Node:
        kind = self._nodes[of["refDTypep"] if of.get("refDTypep") in self._nodes else of["dtypep"]]
        is_alias = kind["type"] in ("REFDTYPE", "ENUMDTYPE", "PARAMTYPEDTYPE", "CONSTDTYPE")
        return self._type(kind) if is_alias else kind

    def _bits(self, kind: Node, port: str) -> tuple[int, int]:
        """The width of a packed type, and the count of signed numbers that it is."""
        if kind["type"] == "BASICDTYPE" and kind["keyword"] not in _NOT_BITS:
            return len(_span(kind.get("range", "0:0"))), int(kind.get("signed", False))
        if kind["type"] == "PACKARRAYDTYPE":
            (width, parts), count = (
                self._bits(self._type(kind), port),
                len(_span(kind["declRange"])),
            )
            return width * count, parts * count
        if kind["type"] in ("STRUCTDTYPE", "UNIONDTYPE") and kind.get("packed"):
            widths = [self._bits(self._type(member), port)[0] for member in kind["membersp"]]
            return sum(widths) if kind["type"] == "STRUCTDTYPE" else max(widths), 0
        raise BitispError(
            f"the port {port} is a real, a string or an unpacked structure: "
            "wrap the design in a module whose ports are vectors"
        )


def _name(node: Node) -> str:
    return re.sub(r"__0([0-9a-fA-F]{2})", lambda m: chr(int(m[1], 16)), node["origName"])
