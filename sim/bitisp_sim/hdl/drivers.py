"""Bits that two processes drive."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations

from bitisp_sim.hdl.finding import Finding, mention, place_of
from bitisp_sim.hdl.flow.design import Design
from bitisp_sim.hdl.flow.graph import Net, Process, Write
from bitisp_sim.hdl.syntax_tree import Node, children, walk

_RESOLVED = ("WAND", "WOR", "TRIAND", "TRIOR", "SUPPLY0", "SUPPLY1")


@dataclass
class _Driver:
    """All writes of one process to one net."""

    process: Process
    writes: list[Write] = field(default_factory=list)
    mask: int = 0

    def at(self, mask: int) -> Node:
        return next(write.node for write in self.writes if write.mask & mask)


def _drivers(net: Net) -> list[_Driver]:
    found: dict[Process, _Driver] = {}
    for write in net.writes:
        if not (write.is_vague and write.is_indexed):
            driver = found.setdefault(write.process, _Driver(write.process))
            driver.writes.append(write)
            driver.mask |= write.mask
    return list(found.values())


def two_drivers(design: Design) -> Iterator[Finding]:
    for net in {write.net: None for process in design.processes for write in process.writes}:
        if len(net.writes) < 2 or (net.variable and net.variable["varType"] in _RESOLVED):
            continue
        drivers, seen, shared = _drivers(net), 0, 0
        for driver in drivers:
            seen, shared = seen | driver.mask, shared | (seen & driver.mask)
        suspects = [(d, _driven(design, net, d)) for d in drivers if d.mask & shared]
        found = None
        for (first, one), (second, other) in combinations(suspects, 2):
            if one & other and not (_is_ram_port(design, first) and _is_ram_port(design, second)):
                found = _judge(design, net, one & other, first, second) or found
                if found and found.forbids_pass:
                    break
        if found:
            yield found


def _judge(design: Design, net: Net, both: int, first: _Driver, second: _Driver) -> Finding | None:
    if not place_of(design.tree, second.at(both)):
        first, second = second, first
    why = "a simulator lets one of them win, and synthesis joins their outputs or refuses"
    matters = bool(design.live(net) & both) and not _are_same(first, second)
    if design.is_temporary(net, first.process, second.process):
        logic = [driver.process for driver in (first, second) if _is_logic(driver)]
        if not logic:
            return None
        why = "a simulator keeps the two uses apart, and synthesis may join them, as Yosys does"
        matters = any(design.live(flow.term.net) for flow in net.fed_by if flow.process in logic)
    text = f"{net.name} is driven here and {mention(design.tree, first.at(both))}: {why}"
    place, remedy = place_of(design.tree, second.at(both)), f"drive {net.name} from one place"
    return Finding("two drivers", place, text, remedy, forbids_pass=matters)


def _is_logic(driver: _Driver) -> bool:
    """Unlike a loop counter, or a flip-flop that nothing reads, synthesis makes a wire of it."""
    return not driver.process.edges and not all(w.is_constant or w.is_vague for w in driver.writes)


def _is_ram_port(design: Design, driver: _Driver) -> bool:
    kind = design.tree.type_of(driver.writes[0].net.variable or {})["type"]
    is_addressed = all(write.is_indexed for write in driver.writes)
    return kind == "UNPACKARRAYDTYPE" and bool(driver.process.edges) and is_addressed


def _driven(design: Design, net: Net, driver: _Driver, passed: tuple[Process, ...] = ()) -> int:
    """The bits that it always drives: none that can be Z, or that come from an undriven port."""
    node = driver.process.node
    if node["type"] != "PIN":
        return 0 if any(map(_is_z, walk(node))) else driver.mask
    if design.tree[node["modVarp"]]["direction"] == "INPUT":
        return driver.mask
    driven, passed = 0, (*passed, driver.process)
    for term in (flow.term for flow in driver.process.reads if flow.target is net):
        for inner in _drivers(term.net):
            if inner.process not in passed:
                driven |= term.forward(_driven(design, term.net, inner, passed))
    return driven & driver.mask


def _is_z(node: Node) -> bool:
    is_z = node["type"] == "CONST" and "z" in node["name"].partition("'")[2]
    return is_z or node["type"] in ("BUFIF1", "PULL")


def _are_same(first: _Driver, second: _Driver) -> bool:
    """A continuous assignment that is merely repeated does no harm."""

    def shape(driver: _Driver) -> list[object]:
        nodes = [(n["type"], n.get("name"), len(children(n))) for n in walk(driver.writes[0].node)]
        return [nodes, [(flow.term.net, flow.term.taken) for flow in driver.process.reads]]

    return first.writes[0].node["type"] == "ASSIGNW" and shape(first) == shape(second)
