"""Decompanding. The registers hold only the points, so each sample is divided by its segment."""

from collections.abc import Sequence

from amaranth import Cat, Mux

from bitisp.stages.decompand import LEVELS, Decompand
from bitisp_rtl.arithmetic import add, dot, quotient, subtract
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import choose, is_less, select
from bitisp_rtl.stage import StageRtl


def _one_of(p: Pipe, index: Net, choices: Sequence[Net]) -> Net:
    """At most eight to a step."""
    if len(choices) <= 8:
        return choose(p, index, *choices)
    low, high = index.wired(index.value[:3]), index.wired(index.value[3:])
    groups = (choices[first : first + 8] for first in range(0, len(choices), 8))
    return choose(p, high, *(choose(p, low, *group) for group in groups))


def _ends(p: Pipe, segment: Net, codes: Sequence[Net]) -> tuple[Net, Net]:
    """One end has an even number and the other an odd one, which halves the multiplexers."""
    is_odd, pair = segment.wired(segment.value[0]), segment.wired(segment.value[1:])
    odd = _one_of(p, pair, codes[1::2])
    next_pair = p.reg("pair", lambda n: (n + 1)[1:], segment)
    inner = _one_of(p, next_pair.wired(next_pair.value[:-1]), codes[:-1:2])
    even = select(p, next_pair.wired(next_pair.value[-1]), codes[-1], inner)
    return select(p, is_odd, odd, even), select(p, is_odd, even, odd)


class DecompandRtl(StageRtl[Decompand]):
    slot = 24

    @classmethod
    def works_for(cls, model: Decompand) -> int:
        return model.output.bits  # a commit waits for the divider to drain

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        ins, outs = ([*map(self.setting, codes)] for codes in (self.model.ins, self.model.outs))
        return [self._expanded(p, v, ins, outs) for v in channels]

    def _expanded(self, p: Pipe, v: Net, ins: Sequence[Net], outs: Sequence[Net]) -> Net:
        segment = is_less(p, ins[len(ins) // 2], v)
        for level in reversed(range(LEVELS - 1)):
            above = is_less(p, _one_of(p, segment, ins[1 << level :: 2 << level]), v)
            segment = above.wired(Cat(net.value for net in p.align(above, segment)))

        x0, x1 = _ends(p, segment, ins)
        ahead, behind, is_inside = subtract(p, x1, v), subtract(p, v, x0), is_less(p, x0, v)
        w0 = p.reg("weight", lambda d, ok: Mux(ok, Mux(d[-1], 0, d[:-1]), 1), ahead, is_inside)
        w1 = p.reg("weight", lambda d: Mux(d[-1], 0, d[:-1]), behind)
        span = add(p, w0, w1)
        span = span.wired(span.value[: len(v.value)])

        # The outputs are chosen as late as they can be, since the index is the narrower to delay.
        y0, y1 = _ends(p, p.at(segment, (segment.step or 0) + 2), outs)
        total = dot(p, [y0, y1], [w0, w1], span.wired(span.value[1:]))
        return quotient(p, total, span, self.model.output.bits)
