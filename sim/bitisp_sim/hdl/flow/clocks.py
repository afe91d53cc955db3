"""When each clocked block runs, once the bench has joined all clocks and all resets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from bitisp_sim.hdl.flow.graph import Masks, Net, Process, Term, Write, is_combinational
from bitisp_sim.hdl.syntax_tree import name_of

Pins = Mapping[tuple[str, int], bool]
"""Bits of the top's inputs, by port and position, and whether the bench inverts each."""
Instant = tuple[int, int]
"""An edge of the bench's one clock, 1 or -1, and how many rounds of `<=` have followed it."""
BENCH: Instant = (1, 0)


@dataclass(frozen=True)
class Wiring:
    """How the bench drives the top's inputs."""

    clocks: Pins | None = None
    """If they are not known, any input that clocks a block is one."""
    resets: Pins = field(default_factory=dict)
    tied: Mapping[str, int] = field(default_factory=dict)
    """By port, the bits that do not change in a frame."""


@dataclass
class Clock:
    """When a block may run."""

    direct: set[Instant] = field(default_factory=set)
    """Through wires and gates from a clock of the top."""
    instants: set[Instant] = field(default_factory=set)
    """Those, and through flip-flops."""
    dividers: list[Write] = field(default_factory=list)


def clock_edges(process: Process) -> list[Term]:
    """All but the asynchronous resets, which are the edges that the block also tests."""

    def is_tested(edge: Term) -> bool:
        return any(f.term.net is edge.net and f.term.taken & edge.taken for f in process.reads)

    return [edge for edge in process.edges if not is_tested(edge)] or process.edges


def _origin(term: Term) -> tuple[Net, int, int]:
    """The bit that this one is a copy of, through wires and inverters, and the sign between."""
    net, mask, sign, seen = term.net, term.taken, term.sign, set()
    while (net, mask) not in seen:
        seen.add((net, mask))
        flows = [flow for flow in net.fed_by if flow.term.given & mask]
        if len(flows) != 1 or not is_combinational(flows[0]) or not flows[0].term.sign:
            break
        step = flows[0].term
        net, mask, sign = step.net, step.backward(mask), sign * step.sign
    return net, mask, sign


class Clocking:
    def __init__(self, inputs: Masks, wiring: Wiring) -> None:
        self._inputs = inputs
        self._resets = set(self._bits(wiring.resets))
        every = [(net, bits, 1) for net, bits in inputs.items()]
        self._clocks = every if wiring.clocks is None else list(self._bits(wiring.clocks))
        self._known: dict[Process, Clock] = {}

    def _bits(self, pins: Pins) -> Iterator[tuple[Net, int, int]]:
        named = {name_of(net.variable): net for net in self._inputs if net.variable}
        for (name, bit), is_inverted in pins.items():
            if name in named:
                yield named[name], 1 << bit, -1 if is_inverted else 1

    def is_reset(self, net: Net) -> bool:
        return any(net is reset for reset, _, _ in self._resets)

    def only_resets(self, write: Write) -> bool:
        """It gives a constant while a reset is active, and a reset lasts for many clocks."""
        if not write.is_constant:
            return False
        own = {*map(_origin, write.process.edges)} - {*map(_origin, clock_edges(write.process))}
        return any(_origin(condition) in own | self._resets for condition in write.tested)

    def __getitem__(self, process: Process) -> Clock:
        if process not in self._known:
            self._known[process] = Clock()  # first, as a block may clock itself
            self._trace(process, self._known[process])
        return self._known[process]

    def _trace(self, process: Process, clock: Clock) -> None:
        pending = [(edge.net, edge.taken, edge.sign) for edge in clock_edges(process)]
        seen = set(pending)
        while pending:
            net, mask, sign = pending.pop()
            ways = [way for pin, bit, way in self._clocks if pin is net and bit & mask]
            clock.direct |= {(edge, 0) for way in ways for edge in (1, -1) if edge != -sign * way}
            if net in self._inputs and not ways:
                clock.instants.add((1, 1))  # the bench drives its other signals with `<=`
            clock.dividers += [w for w in net.writes if w.process.edges and w.mask & mask]
            for flow in filter(is_combinational, net.fed_by):
                step = flow.term.net, flow.term.backward(mask), sign * flow.term.sign
                if step[1] and step not in seen:
                    seen.add(step)
                    pending.append(step)
        clock.instants |= clock.direct
        for write in clock.dividers:
            source = self[write.process].instants
            clock.instants |= {(edge, late + (not write.is_blocking)) for edge, late in source}
