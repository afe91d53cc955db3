"""Hot and dead pixels."""

from collections.abc import Iterator, Sequence

from amaranth import Const

from bitisp.stages.defects import Defects
from bitisp.video import SAME_COLOUR
from bitisp_rtl.arithmetic import add, subtract, sum_of
from bitisp_rtl.blocks.roots import squared
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import is_less, maximum, minimum, ordered, select
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.tables import look_up


class DefectsRtl(StageRtl[Defects]):
    slot = 16

    def prepared(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        return [look_up(p, self.model.roots.table, self.values, v) for v in channels]

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Iterator[Net]:
        (w,), threshold, zero = channels, self.setting(self.model.threshold), Net(Const(0))
        ring = ordered(p, *(w[offset] for offset in SAME_COLOUR))
        near, far = (add(p, w.column[-dy], w.column[dy]) for dy in (1, 2))

        def line(on_it: Net, beside_it: Net, dx: int) -> Net:
            return subtract(
                p, on_it, sum_of(p, *(w.beside(beside_it, n) for n in (-dx, dx))).scaled(-1)
            )

        lines = line(add(p, w[0, -1], w[0, 1]), far, 1), line(w.beside(near, 0), near, 2), zero
        too_high = subtract(p, subtract(p, w[0, 0], threshold), maximum(p, *lines))
        too_low = subtract(p, add(p, w[0, 0], threshold), minimum(p, *lines))
        hot, dead = is_less(p, ring[-1], too_high), is_less(p, too_low, ring[0])
        median = add(p, ring[3], ring[4]).scaled(-1).with_frac(0)
        wrong = p.reg("wrong", lambda a, b: a | b, hot, dead)
        yield squared(p, self.model.roots, select(p, wrong, median, w[0, 0]))
