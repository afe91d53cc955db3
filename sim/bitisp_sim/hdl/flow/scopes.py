"""The instances and generate blocks of a design, and the net that a name means in each."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bitisp_sim.hdl.flow.constants import evaluate
from bitisp_sim.hdl.flow.graph import Net, ones
from bitisp_sim.hdl.syntax_tree import Node, Tree, children, span

MOST_BITS = 1 << 20
"""The elements of a larger memory are not told apart."""


def bits_of(tree: Tree, node: Node) -> int:
    width = tree.width(node)
    return ones(width) if width <= MOST_BITS else 1


@dataclass(eq=False)
class Scope:
    tree: Tree
    node: Node
    """A module, an interface or a generate block."""
    parent: "Scope | None" = None
    nets: dict[str, Net] = field(default_factory=dict)
    """By the variable's address. A generate block has those of its module."""
    named: dict[str, "Scope"] = field(default_factory=dict)
    cell: Node | None = None
    position: int = 0
    """In an array of instances, counted from the right."""
    inner: list["Scope"] = field(default_factory=list)

    @classmethod
    def of(cls, tree: Tree) -> "Scope":
        top = cls(tree, tree.top)
        top.named[tree.top["name"]] = top
        top._elaborate()
        for scope in top.descend():
            scope._connect_interfaces()
        return top

    def descend(self) -> Iterator["Scope"]:
        yield self
        for scope in self.inner:
            yield from scope.descend()

    def net(self, variable: Node) -> Net:
        if (address := variable["addr"]) not in self.nets:
            self.nets[address] = Net(bits_of(self.tree, variable), variable)
        return self.nets[address]

    def home_of(self, reference: Node) -> "Scope":
        """Where a variable or a function is, which may be named by a path or be in a package."""
        if path := reference.get("dotted"):
            return self._find(path) or self
        scope = self
        if reference.get("classOrPackagep", "UNLINKED") != "UNLINKED":
            while scope.parent:
                scope = scope.parent
        return scope

    def _find(self, path: str) -> "Scope | None":
        first, *rest = _plain(path).split(".")
        scope: Scope | None = self
        while scope and first not in scope.named and first != scope.node.get("origName"):
            scope = scope.parent
        if scope:
            scope = scope.named.get(first, scope)
            for name in rest:  # a named block has no scope of its own
                scope = scope.named.get(name, scope)
        return scope

    def _elaborate(self) -> None:
        for item in children(self.node):
            if item["type"] in ("GENBLOCK", "BEGIN"):
                self._add(item.get("name", ""), Scope(self.tree, item, self, self.nets))
            elif item["type"] == "CELL":
                module = self.tree[item["modp"]]
                for position, index in enumerate(self._indices(item)):
                    instance = Scope(self.tree, module, self, cell=item, position=position)
                    self._add(item["name"] + index, instance)

    def _indices(self, cell: Node) -> list[str]:
        if not cell.get("rangep"):
            return [""]
        left, right = (self._number(cell["rangep"][0][end][0]) for end in ("leftp", "rightp"))
        step = 1 if left >= right else -1
        return [f"[{index}]" for index in range(right, left + step, step)]

    def _number(self, node: Node) -> int:
        value = evaluate(self.tree, node, lambda _: None) or 0
        return value - (value >> 31 << 32)

    def _add(self, name: str, scope: "Scope") -> None:
        self.named[_plain(name)] = scope
        self.inner.append(scope)
        scope._elaborate()

    def pins(self) -> Iterator[tuple[Node, Node, Node]]:
        """Each connected pin of this instance, its port, and what it is connected to."""
        for pin in self.cell.get("pinsp", ()) if self.cell else ():
            if pin.get("exprp"):
                yield pin, self.tree[pin["modVarp"]], pin["exprp"][0]

    def _connect_interfaces(self) -> None:
        for _, port, outer in self.pins():
            if port["varType"] == "IFACEREF" and self.parent:
                given = self.parent._interfaces(outer)
                for index, scope in zip(self._elements(port), given, strict=False):
                    if scope:
                        self.named[port["name"] + index] = scope

    def _elements(self, node: Node) -> list[str]:
        indices = self.tree.type_of(node).get("declRange")
        return [f"[{index}]" for index in span(indices)] if indices else [""]

    def _interfaces(self, node: Node) -> list["Scope | None"]:
        if node["type"] == "ARRAYSEL":
            return self._interfaces(node["fromp"][0])[self._number(node["bitp"][0]) :]
        if node["type"] == "SLICESEL":
            return self._interfaces(node["fromp"][0])[span(node["declRange"])[0] :]
        name, home = node.get("name", "").removesuffix("__Viftop"), self.home_of(node)
        return [home._find(name + index) for index in self._elements(node)]


def _plain(name: str) -> str:
    return name.replace("__BRA__", "[").replace("__KET__", "]").replace("__02D", "-")
