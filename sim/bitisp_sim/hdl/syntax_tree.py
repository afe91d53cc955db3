"""What Verilator makes of a design: its syntax tree, its ports, and the files that were read."""

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bitisp import BitispError
from bitisp.build_cache import digest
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
        return [span(text) for text in re.findall(r"\[.*?\]", self.declared)]


def span(text: str) -> range:
    low, high = sorted(map(int, re.findall(r"-?\d+", text)))
    return range(low, high + 1)


def _json(data: bytes, each: Callable[[Node], Node] | None = None) -> Any:
    """With a character for each byte. Verilator writes those outside ASCII in octal."""
    text = re.sub(
        r"\\([0-7]{3}|.)",
        lambda m: f"\\u{int(m[1], 8):04x}" if m[1][1:] else m[0] if m[1] in '"\\ntr' else m[1],
        data.decode("latin-1"),
    )
    return json.loads(text, strict=False, object_hook=each)


def children(node: Node) -> list[Node]:
    return [child for value in node.values() if type(value) is list for child in value]


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed(children(node))


class Tree:
    def __init__(self, sources: Sources, top: str, options: Sequence[str] = ()) -> None:
        self._nodes: dict[str, Node] = {}
        self._widths: dict[str, int] = {}
        with TemporaryDirectory(prefix="bitisp-") as name:
            scratch = Path(name)
            # Without -fno-const, a net with a constant driver would vanish from all that reads it.
            arguments = [
                "--json-only",
                "-fno-const",
                "--prefix",
                "V",
                "--top-module",
                top,
                *options,
            ]
            self.log = verilate([*arguments, *sources.arguments(scratch)], scratch)
            text, meta = ((scratch / f"obj/V.tree{p}.json").read_bytes() for p in ("", ".meta"))
        tree, files = _json(text, self._index), _json(meta)["files"]
        read = {key: Path(os.fsdecode(f["realpath"].encode("latin-1"))) for key, f in files.items()}
        self._paths = {
            key: path for key, path in read.items() if path.is_absolute() and path.is_file()
        }
        self.files = sorted(set(self._paths.values()))
        self.key = digest([text, repr(self._paths)])
        # A build that is keyed on too few files would pass a design that has since been broken.
        if missing := {path.resolve() for path in sources.files} - set(self.files):
            raise BitispError(f"this Verilator does not list {missing.pop()} among what it read")
        self.modules: list[Node] = tree["modulesp"]
        self.top: Node = next(m for m in self.modules if name_of(m) == top)

    def _index(self, node: Node) -> Node:
        self._nodes[node["addr"]] = node
        return node

    def __getitem__(self, address: str) -> Node:
        return self._nodes[address]

    def line(self, node: Node) -> tuple[Path | None, int]:
        """Where the node starts. Generated text has no path."""
        file, start, _ = node["loc"].split(",")
        return self._paths.get(file), int(start.partition(":")[0])

    def width(self, node: Node) -> int:
        """The bits of a variable or an expression, with all elements of an array side by side."""
        key = node.get("dtypep", "")
        if key not in self._widths:
            self._widths[key] = self._size(self.type_of(node)) if key in self._nodes else 1
        return self._widths[key]

    def _size(self, kind: Node) -> int:
        if kind["type"] in ("PACKARRAYDTYPE", "UNPACKARRAYDTYPE"):
            return self._size(self.type_of(kind)) * len(span(kind["declRange"]))
        if kind["type"] in ("STRUCTDTYPE", "UNIONDTYPE"):
            widths = [self._size(self.type_of(member)) for member in kind["membersp"]]
            return sum(widths) if kind["type"] == "STRUCTDTYPE" else max(widths)
        return len(span(kind.get("range", "0:0")))

    def instance(self, name: str) -> Node:
        """The module or interface of this instance in the top."""
        cell = next(n for n in self.top["stmtsp"] if n["type"] == "CELL" and n["name"] == name)
        return self._nodes[cell["modp"]]

    def cells(self) -> list[tuple[Node, Node]]:
        """Each instance in the design, with its module."""
        return [(n, self._nodes[n["modp"]]) for n in self._nodes.values() if n["type"] == "CELL"]

    def ports(self, module: Node) -> list[Signal]:
        variables = (node for node in module.get("stmtsp", ()) if node["type"] == "VAR")
        return [self._signal(v, v["direction"]) for v in variables if v["direction"] != "NONE"]

    def modport(self, interface: Node, name: str) -> list[Signal]:
        found = next(n for n in interface["stmtsp"] if (n["type"], n["name"]) == ("MODPORT", name))
        members = (node for node in walk(found) if node["type"] == "MODPORTVARREF")
        return [self._signal(self._nodes[m["varp"]], m["direction"]) for m in members]

    def _signal(self, variable: Node, direction: str) -> Signal:
        name, kind, declared, count = name_of(variable), self.type_of(variable), "", 1
        while kind["type"] == "UNPACKARRAYDTYPE":
            declared, count = declared + kind["declRange"], count * len(span(kind["declRange"]))
            kind = self.type_of(kind)
        width, parts = self._bits(kind, name)
        port = Port(name, width * count, direction == "INPUT", parts * count)
        return Signal(port, declared)

    def type_of(self, of: Node) -> Node:
        kind = self._nodes[of["refDTypep"] if of.get("refDTypep") in self._nodes else of["dtypep"]]
        is_alias = kind["type"] in ("REFDTYPE", "ENUMDTYPE", "PARAMTYPEDTYPE", "CONSTDTYPE")
        # The tree does not say what a `const` is of: its type is itself.
        return self.type_of(kind) if is_alias and kind is not of else kind

    def _bits(self, kind: Node, port: str) -> tuple[int, int]:
        """The width of a packed type, and the count of signed numbers that it is."""
        if kind["type"] == "BASICDTYPE" and kind["keyword"] not in _NOT_BITS:
            return len(span(kind.get("range", "0:0"))), int(kind.get("signed", False))
        if kind["type"] == "PACKARRAYDTYPE":
            (width, parts), count = (
                self._bits(self.type_of(kind), port),
                len(span(kind["declRange"])),
            )
            return width * count, parts * count
        if kind["type"] in ("STRUCTDTYPE", "UNIONDTYPE") and kind.get("packed"):
            widths = [self._bits(self.type_of(member), port)[0] for member in kind["membersp"]]
            return sum(widths) if kind["type"] == "STRUCTDTYPE" else max(widths), 0
        raise BitispError(
            f"the port {port} is a real, a string or an unpacked structure: "
            "wrap the design in a module whose ports are vectors"
        )


def name_of(node: Node) -> str:
    return re.sub(r"__0([0-9a-fA-F]{2})", lambda m: chr(int(m[1], 16)), node["origName"])
