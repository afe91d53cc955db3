"""Every process of every instance, and which bits matter to the top's outputs."""

from collections.abc import Iterator
from functools import cached_property

from bitisp_sim.hdl.flow.expressions import Target
from bitisp_sim.hdl.flow.graph import Flow, Masks, Net, Process, moved, reach
from bitisp_sim.hdl.flow.scopes import Scope, bits_of
from bitisp_sim.hdl.flow.statements import Statements
from bitisp_sim.hdl.syntax_tree import Node, Tree, children

_EDGES = {"POS": 1, "NEG": -1, "BOTH": 0}


def _blocks(scope: Scope) -> Iterator[Node]:
    for node in children(scope.node):
        if node["type"] in ("ALWAYS", "ASSIGNW"):
            yield node
        elif node["type"] == "INITIAL":
            # Verilator makes this of `assign x = CONSTANT`, with no keyword to give it a place.
            yield from (
                statement | {"type": "ASSIGNW"}
                for statement in node.get("stmtsp", ())
                if statement["type"] == "ASSIGN" and statement["loc"] == node["loc"]
            )


def _block(scope: Scope, node: Node) -> Process:
    process = Process(node)
    reader = Statements(scope, process)
    lists = node.get("sentreep") or node.get("sensesp", ())
    items = [item for each in lists for item in each.get("sensesp", ()) if item.get("sensp")]
    for item in items:
        terms = reader.all_terms(item["sensp"])
        if (edge := _EDGES.get(item["edgeType"])) is not None:
            process.edges += [t._replace(sign=t.sign * edge, read=None) for t in moved(terms, 0, 1)]
        else:
            process.listed = listed = process.listed or {}
            for term in terms:
                listed[term.net] = listed.get(term.net, 0) | term.taken
    if node["type"] == "ASSIGNW":
        reader.run([node])
    elif node.get("keyword") == "cont_assign":
        reader.run(node.get("stmtsp", ()))
    else:
        reader.run_process(node.get("stmtsp", ()))
    return process


def _connections(instance: Scope, outside: Scope) -> Iterator[Process]:
    tree = instance.tree
    for pin, port, outer in instance.pins():
        if port["varType"] == "IFACEREF":
            continue
        net, reader = instance.net(port), Statements(outside, Process(pin))
        # Each of an array of instances takes its own part of a wider vector.
        is_part = (
            instance.cell and instance.cell.get("rangep") and tree.width(outer) > tree.width(port)
        )
        low = instance.position * tree.width(port) if is_part else 0
        if port["direction"] != "OUTPUT":
            terms = moved(reader.terms(outer), -low, net.bits)
            reader.write(Target(net, net.bits, 0, []), terms, pin)
        if port["direction"] != "INPUT":
            terms = moved(reader.read(net, pin), low, bits_of(tree, outer))
            reader.assign(outer, terms, pin, only=net.bits << low)
        yield reader.process


class Design:
    def __init__(self, tree: Tree) -> None:
        self.tree, top = tree, Scope.of(tree)
        self.processes: list[Process] = []
        for scope in top.descend():
            if scope.parent:
                self.processes += _connections(scope, scope.parent)
            self.processes += (_block(scope, node) for node in _blocks(scope))
        ports = {
            top.net(node): node["direction"]
            for node in children(tree.top)
            if node["type"] == "VAR" and node.get("direction", "NONE") != "NONE"
        }
        self.inputs: Masks = {net: net.bits for net, way in ports.items() if way != "OUTPUT"}
        self.outputs: Masks = {net: net.bits for net, way in ports.items() if way != "INPUT"}

    @cached_property
    def _live(self) -> Masks:
        return reach(self.outputs, lambda _: True, backward=True)

    def live(self, net: Net) -> int:
        """Its bits that reach an output of the top, in any number of clocks."""
        return self._live.get(net, 0)

    def is_temporary(self, net: Net, *users: Process) -> bool:
        """What they leave in it matters to nothing, though one of them reads what it wrote."""
        return not self.live(net) and any(net in user.temporaries for user in users)

    def used(self, flow: Flow) -> int:
        """The bits of its source that reach an output by this flow."""
        return flow.term.backward(self.live(flow.target))
