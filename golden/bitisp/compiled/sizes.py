"""Recording `output_size`, which computes on plain integers and may branch on them."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from bitisp.compiled.graph import Graph, Node, cannot, opaque, refuse
from bitisp.stage import Stage
from bitisp.video import MAX_SIDE

_MOST_BRANCHES = 12


@dataclass
class _Path:
    """One way through the code. Beyond the answers that were given, each is yes."""

    answers: list[bool]
    conditions: list[Node] = field(default_factory=list)

    def decide(self, condition: Node) -> bool:
        self.conditions.append(condition)
        if len(self.conditions) > _MOST_BRANCHES:
            cannot("`output_size` branches too often")
        self.answers += [True] * (len(self.conditions) - len(self.answers))
        return self.answers[len(self.conditions) - 1]


def _operator(formula: Callable[[Node, Node], Node], *, swapped: bool = False) -> Any:
    def method(self: "_Integer", other: "_Integer | int") -> "_Integer":
        a, b = self.node, self.node_of(other)
        return _Integer(formula(b, a) if swapped else formula(a, b), self.path)

    return method


def _both_ways(formula: Callable[[Node, Node], Node]) -> tuple[Any, Any]:
    return _operator(formula), _operator(formula, swapped=True)


def _divided(a: Node, b: Node) -> Node:
    return a // b.greatest(1) if b.low >= 0 else refuse()


@opaque
@dataclass(frozen=True, eq=False)
class _Integer:
    node: Node
    path: _Path

    def node_of(self, value: "_Integer | int") -> Node:
        if isinstance(value, _Integer):
            return value.node
        return self.node.graph.of(int(value)) if isinstance(value, int) else refuse()

    __add__, __radd__ = _both_ways(Node.__add__)
    __sub__, __rsub__ = _both_ways(Node.__sub__)
    __mul__, __rmul__ = _both_ways(Node.__mul__)
    __floordiv__, __rfloordiv__ = _both_ways(_divided)
    __mod__, __rmod__ = _both_ways(lambda a, b: a - _divided(a, b) * b)
    __lt__, __gt__ = _both_ways(Node.below)
    __ge__, __le__ = _both_ways(lambda a, b: a.below(b).select(0, 1))
    __eq__ = _operator(lambda a, b: (a - b).select(0, 1))
    __ne__ = _operator(lambda a, b: (a - b).select(1, 0))
    __rshift__ = _operator(lambda a, b: a >> b if b.low >= 0 else refuse())

    def __neg__(self) -> "_Integer":
        return _Integer(-self.node, self.path)

    def __bool__(self) -> bool:
        return self.path.decide(self.node)


def recorded_size(stage: Stage[Any]) -> list[Node]:
    """The output's width and height, from the settings and the input's."""
    graph = Graph()
    given = [graph.make("size", [], 1, MAX_SIDE, (), side) for side in ("width", "height")]

    def from_here(answers: list[bool]) -> list[Node]:
        path, stand_ins = _Path([*answers]), dict[int, Any]()
        for name, setting in stage.settings.items():
            raw: Any = _Integer(graph.leaf("setting", name, setting.fmt), path)
            stand_ins[id(setting)] = replace(setting, raw=raw)
        integers: list[Any] = [_Integer(side, path) for side in given]
        width, height = integers
        sides = [*map(width.node_of, copy.deepcopy(stage, stand_ins).output_size(width, height))]
        for place in reversed(range(len(answers), len(path.answers))):
            others = zip(sides, from_here([*path.answers[:place], False]), strict=True)
            sides = [path.conditions[place].select(yes, no) for yes, no in others]
        return sides

    return from_here([])
