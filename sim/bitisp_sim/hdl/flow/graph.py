"""Nets, the processes that write them, and the flows between. A set of bits is an integer mask."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bitisp_sim.hdl.syntax_tree import Node

_VISITS = 100
"""A net that is reached this often, as a long shift register is, counts as reached in all bits."""


def ones(width: int) -> int:
    return (1 << width) - 1


def shifted(mask: int, by: int) -> int:
    return mask << by if by >= 0 else mask >> -by


@dataclass(eq=False, slots=True)
class Net:
    """A variable of one instance; or, with no `variable`, a value inside one run of a process."""

    bits: int
    variable: Node | None = None
    constant: int | None = None
    feeds: list["Flow"] = field(default_factory=list)
    fed_by: list["Flow"] = field(default_factory=list)
    writes: list["Write"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.variable["name"] if self.variable else ""


Masks = dict[Net, int]
Values = Mapping[Net, Masks]
"""For each variable that a process has written so far, the values that its bits may now hold.
The variable itself stands for what it held when the process woke."""


class Read(NamedTuple):
    """A process takes a value that it has not just written itself."""

    node: Node
    after: Values
    in_function: bool


class Term(NamedTuple):
    """The bits `taken` of a net decide the bits `given` of a result."""

    net: Net
    taken: int
    given: int
    shift: int | None
    """How far each bit moves, or None if each may decide all."""
    sign: int
    """1 if a rising bit can only make the result rise, -1 if only fall, and otherwise 0."""
    read: Read | None

    def forward(self, mask: int) -> int:
        if not (hit := mask & self.taken):
            return 0
        return self.given if self.shift is None else shifted(hit, self.shift)

    def backward(self, mask: int) -> int:
        if not (hit := mask & self.given):
            return 0
        return self.taken if self.shift is None else shifted(hit, -self.shift)


def blurred(terms: Iterable[Term], given: int) -> list[Term]:
    """As operands of something that mixes their bits."""
    return [Term(t.net, t.taken, given, None, 0, t.read) for t in terms]


def moved(terms: Iterable[Term], by: int, keep: int) -> list[Term]:
    """With the result shifted left, and then cut to the bits `keep`."""
    result = []
    for net, taken, given, shift, sign, read in terms:
        if given := shifted(given, by) & keep:
            if shift is not None:
                shift += by
                taken = shifted(given, -shift)
            result.append(Term(net, taken, given, shift, sign, read))
    return result


class Flow(NamedTuple):
    term: Term
    target: Net
    process: "Process"


class Write(NamedTuple):
    net: Net
    mask: int
    node: Node
    process: "Process"
    is_blocking: bool
    is_indexed: bool
    """Only some bits of `mask` are written, and a signal chooses them."""
    is_vague: bool
    """It is in a loop that was not followed to its end, so an index may have fewer values."""
    is_constant: bool
    tested: tuple[Term, ...]
    """Single bits that must have these signs for it to happen."""


@dataclass(eq=False, slots=True)
class Process:
    """An always block, a continuous assignment, or the connection of a port."""

    node: Node
    edges: list[Term] = field(default_factory=list)
    """What clocks it. The sign is that of the edge on which it runs."""
    listed: Masks | None = None
    """The sensitivity list of a block that has one with no edge."""
    reads: list[Flow] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)
    temporaries: set[Net] = field(default_factory=set)
    """Variables that it reads after it has written them."""
    held: Masks = field(default_factory=dict)
    """The bits that some path through a combinational block leaves as they were."""


def reach(start: Masks, through: Callable[[Flow], bool], *, backward: bool = False) -> Masks:
    """All bits that `start` decides, or that decide it, itself included."""
    reached, fresh, queue = dict(start), dict(start), deque(start)
    visits: Counter[Net] = Counter()
    while queue:
        net = queue.popleft()
        mask = fresh.pop(net)
        visits[net] += 1
        if visits[net] > _VISITS:
            mask = reached[net] = net.bits
        for flow in filter(through, net.fed_by if backward else net.feeds):
            term = flow.term
            other = term.net if backward else flow.target
            bits = term.backward(mask) if backward else term.forward(mask)
            if new := bits & ~reached.get(other, 0):
                reached[other] = reached.get(other, 0) | new
                if other not in fresh:
                    queue.append(other)
                fresh[other] = fresh.get(other, 0) | new
    return reached


def is_combinational(flow: Flow) -> bool:
    return not flow.process.edges
