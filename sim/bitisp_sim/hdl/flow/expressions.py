"""What an expression depends on and what an assignment writes, at one point of a process."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

from bitisp_sim.hdl.flow.constants import evaluate
from bitisp_sim.hdl.flow.graph import Net, Process, Read, Term, Values, blurred, moved, ones
from bitisp_sim.hdl.flow.scopes import MOST_BITS, Scope, bits_of
from bitisp_sim.hdl.syntax_tree import Node, children

REFERENCES = ("VARREF", "VARXREF")
_SELECTS = ("SEL", "ARRAYSEL", "STRUCTSEL")
_BITWISE = {"AND": 1, "OR": 1, "EXTEND": 1, "NOT": -1, "XOR": 0}
_LOGICAL = {"LOGAND": 1, "LOGOR": 1, "LOGNOT": -1}
"""Each with the sign that it gives to its operands."""


class Target(NamedTuple):
    net: Net
    mask: int
    offset: int | None
    """Of the lowest bit. None if `chooser` chooses among the bits of `mask`."""
    chooser: list[Term]


class Expressions(ABC):
    def __init__(self, scope: Scope, process: Process) -> None:
        self.tree, self.scope, self.process = scope.tree, scope, process
        self.values: Values = {}
        self.calls: list[Node] = []

    @abstractmethod
    def call(self, node: Node) -> list[Term]: ...

    @abstractmethod
    def result_of(self, call: Node) -> int | None: ...

    def net(self, reference: Node) -> Net:
        return self.scope.home_of(reference).net(self.tree[reference["varp"]])

    def constant(self, node: Node) -> int | None:
        return evaluate(self.tree, node, self._known)

    def _known(self, reference: Node) -> int | None:
        if reference["type"] == "FUNCREF":
            return self.result_of(reference)
        variable = self.tree[reference["varp"]]
        if (variable.get("isParam") or variable.get("isConst")) and variable.get("valuep"):
            return self.constant(variable["valuep"][0])
        values = self.values.get(self.net(reference), ())
        return next(iter(values)).constant if len(values) == 1 else None

    def read(self, net: Net, node: Node) -> list[Term]:
        read = Read(node, self.values, bool(self.calls))
        if net not in self.values:
            return [Term(net, net.bits, net.bits, 0, 1, read)]
        self.process.temporaries.add(net)
        return [
            Term(value, mask, mask, 0, 1, read if value is net else None)
            for value, mask in self.values[net].items()
        ]

    def terms(self, node: Node) -> list[Term]:
        kind = node["type"]
        if kind == "CONST":
            return []
        if kind in REFERENCES:
            return self.read(self.net(node), node)
        if kind in ("FUNCREF", "TASKREF"):
            return self.call(node)
        bits = bits_of(self.tree, node)
        if kind in _SELECTS and (offset := self._offset(node)) is not None:
            return moved(self.terms(node["fromp"][0]), -offset, bits)
        if kind == "CONCAT":
            high, low = node["lhsp"][0], node["rhsp"][0]
            return moved(self.terms(high), self.tree.width(low), bits) + self.terms(low)
        if kind == "COND":
            if (choice := self.constant(node["condp"][0])) is not None:
                return self.terms(node["thenp" if choice else "elsep"][0])
            either = self.all_terms(node["thenp"] + node["elsep"])
            return blurred(self.all_terms(node["condp"]), bits) + either
        if kind in ("SHIFTL", "SHIFTR") and (by := self.constant(node["rhsp"][0])) is not None:
            by = min(by, MOST_BITS)
            return moved(self.terms(node["lhsp"][0]), by if kind == "SHIFTL" else -by, bits)
        terms = self.all_terms(children(node))
        if kind in _LOGICAL:
            return [t._replace(given=1, shift=None, sign=t.sign * _LOGICAL[kind]) for t in terms]
        if (sign := _BITWISE.get(kind)) is None:
            return blurred(terms, bits)
        return terms if sign == 1 else [t._replace(sign=t.sign * sign) for t in terms]

    def all_terms(self, nodes: Iterable[Node]) -> list[Term]:
        return [term for node in nodes for term in self.terms(node)]

    def _offset(self, select: Node) -> int | None:
        """The lowest bit that it selects, if that is constant."""
        whole = select["fromp"][0]
        if (width := self.tree.width(whole)) > MOST_BITS:
            return None
        if select["type"] == "STRUCTSEL":
            members = self.tree.type_of(whole).get("membersp", ())
            before = takewhile(lambda member: member["name"] != select["name"], members)
            return sum(map(self.tree.width, before))
        if select["type"] == "SEL":
            index, step = self.constant(select["lsbp"][0]), 1
        else:
            index, step = self.constant(select["bitp"][0]), self.tree.width(select)
        return None if index is None else min(index * step, width)

    def target(self, node: Node) -> Target | None:
        if node["type"] in REFERENCES:
            net = self.net(node)
            return Target(net, net.bits, 0, [])
        if not node.get("fromp") or not (whole := self.target(node["fromp"][0])):
            return None
        offset = self._offset(node) if node["type"] in _SELECTS else None
        if offset is None or whole.offset is None:
            index = self.all_terms(n for n in children(node) if n is not node["fromp"][0])
            return Target(whole.net, whole.mask, None, whole.chooser + index)
        offset += whole.offset
        return Target(whole.net, whole.mask & ones(self.tree.width(node)) << offset, offset, [])
