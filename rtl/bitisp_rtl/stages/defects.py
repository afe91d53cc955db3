"""Hot and dead pixels."""

import operator
from collections.abc import Iterator, Sequence

from amaranth import Const

from bitisp.stages.defects import Defects
from bitisp.video import SAME_COLOUR
from bitisp_rtl.arithmetic import add, requantise, subtract
from bitisp_rtl.blocks.roots import root_of, root_steps, squared
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import is_less, maximum, minimum, ordered, select
from bitisp_rtl.stage import StageRtl


class DefectsRtl(StageRtl[Defects]):
    slot = 16

    @classmethod
    def works_for(cls, model: Defects) -> int:
        return 0 if model.roots.table else root_steps(model.roots.fmt)

    def prepared(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        return [root_of(p, self.model.roots, self.values, v) for v in channels]

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Iterator[Net]:
        (w,), threshold, zero = channels, self.setting(self.model.threshold), Net(Const(0))
        ring = ordered(p, *(w[offset] for offset in SAME_COLOUR))
        near, far = (add(p, w.column[-dy], w.column[dy]) for dy in (1, 2))

        def line(on_it: Net, column: Net, dx: int) -> Net:
            return subtract(
                p, on_it, add(p, w.beside(column, -dx), w.beside(column, dx)).scaled(-1)
            )

        def unless_equal(outer: Net, inner: Net) -> Net:
            return select(p, p.reg("differs", operator.ne, outer, w[0, 0]), outer, inner)

        lines = line(add(p, w[0, -1], w[0, 1]), far, 1), line(w.beside(near, 0), near, 2)
        too_high = subtract(p, subtract(p, w[0, 0], threshold), maximum(p, *lines, zero))
        too_low = subtract(p, add(p, w[0, 0], threshold), minimum(p, *lines, zero))
        hot = is_less(p, unless_equal(ring[-1], ring[-2]), too_high)
        dead = is_less(p, too_low, unless_equal(ring[0], ring[1]))
        mended = add(p, add(p, ring[3], ring[4]).scaled(-1), add(p, *lines).scaled(-2))
        mended = requantise(p, mended, self.model.roots.fmt, "floor")
        wrong = p.reg("wrong", operator.or_, hot, dead)
        yield squared(p, self.model.roots, select(p, wrong, mended, w[0, 0]))
