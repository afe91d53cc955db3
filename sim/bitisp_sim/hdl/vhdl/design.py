"""Which entities a design uses, and the sources in which Verilog modules stand in for them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bitisp import BitispError
from bitisp.io.files import read_text
from bitisp_rtl.emit.port import Port
from bitisp_sim.hdl.syntax_tree import Node, Tree, name_of, walk
from bitisp_sim.hdl.vhdl.entity import Elaborated, elaborate, entity_names
from bitisp_sim.simulators.sources import Sources

NOTE = "GHDL simulates the VHDL source"


@dataclass(frozen=True)
class Vhdl:
    entities: Sequence[Elaborated]
    is_top: bool

    @property
    def notes(self) -> list[str]:
        return [NOTE, *(note for each in self.entities for note in each.notes)]

    @property
    def top(self) -> tuple[str, list[Port]]:
        return self.entities[0].entity.name, self.entities[0].ports

    def check_starts_at_zero(self) -> None:
        for each in self.entities:
            if "zeros" not in each.entity.texts:
                raise BitispError(f'power_up = "zero" cannot be applied: {"; ".join(each.notes)}')

    def added_to(self, sources: Sources) -> Sources:
        texts = {f"vhdl_{i}.sv": each.stand_in(i) for i, each in enumerate(self.entities)}
        return replace(sources, generated={**sources.generated, **texts})

    def counted_in(self, tree: Tree, sources: Sources) -> Sources:
        """With a GHDL for each instance in the elaborated design."""
        counts = _instances(tree, tree.top)
        entities = [replace(e.entity, instances=counts[e.entity.name]) for e in self.entities]
        return replace(sources, vhdl=entities)


def _instances(tree: Tree, module: Node) -> Counter[str]:
    """How often each module occurs, from this one down."""
    cells = (node for node in walk(module) if node["type"] == "CELL")
    return sum((_instances(tree, tree[cell["modp"]]) for cell in cells), Counter([name_of(module)]))


def read_vhdl(
    files: Sequence[Path],
    top: str,
    generics: Mapping[str, float | str],
    verilog: Sequence[Path],
    home: Path,
) -> Vhdl:
    """The top, with its generics; or else each entity that the Verilog names, with its defaults."""
    texts = {path: path.read_bytes() for path in files}
    names = entity_names(texts)
    if top.lower() in names:
        return Vhdl([elaborate(texts, top, generics, home)], is_top=True)
    words = set(re.findall(r"\w+", " ".join(map(read_text, verilog)).lower()))
    if not (used := [name for name in names if name in words]):
        raise BitispError(f"there is no entity {top}: choose from {', '.join(names)}")
    return Vhdl([elaborate(texts, name, {}, home) for name in used], is_top=False)
