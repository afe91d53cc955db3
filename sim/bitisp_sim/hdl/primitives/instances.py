"""The instances of the supplied modules in an elaborated design."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from bitisp_sim.hdl.syntax_tree import Node, Tree


@dataclass(frozen=True)
class Instance:
    model: str
    name: str
    file: Path
    line: int
    parameters: dict[str, int]
    """Verilog makes no difference between a text and the number that its bytes are."""

    def text(self, parameter: str) -> str:
        number = self.parameters[parameter]
        return number.to_bytes(-(-number.bit_length() // 8)).decode(errors="replace")

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.model} {self.name}"


def _number(constant: Node) -> int:
    """From Verilator's 8'hff, 32'sh1 or "text"."""
    if based := re.fullmatch(r"[?\d]*'s?([bh])([0-9a-fxz]+)", constant["name"]):
        return int(re.sub("[xz]", "0", based[2]), 16 if based[1] == "h" else 2)
    return int.from_bytes(constant["name"].strip('\\"').encode("latin-1"))


def find_instances(tree: Tree, models: Collection[str]) -> Iterator[Instance]:
    for cell, module in tree.cells():
        if module["origName"] in models:
            variables = (n for n in module.get("stmtsp", ()) if n.get("varType") == "GPARAM")
            parameters = {v["name"]: _number(v["valuep"][0]) for v in variables}
            path, line = tree.line(cell)
            yield Instance(module["origName"], cell["origName"], path or Path(), line, parameters)
