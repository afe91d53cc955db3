import numpy as np
from amaranth import Signal

from bitisp.fixed import Format
from bitisp.stage import Stage
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.tables import Store
from bitisp_rtl.values import Rom


class Fold(Stage):
    name = "fold"

    def build(self):
        codes = np.arange(self.input.full_scale + 1)
        self.curve = self.table("fold", self.output.fmt, np.minimum(codes, codes[::-1]), "A curve")
        self.statistic("black", Format.unsigned(24), "Samples that are zero")

    def pixels(self, *channels):
        return [v.lookup(self.curve, v.raw) for v in channels]

    def observe(self, frame, fx):
        self.measured["black"] = int((frame == 0).sum())


class FoldRtl(StageRtl[Fold]):
    observes_lanes = True  # since `observe` takes in all of `arriving`

    def pixels(self, p, *channels):
        curve = self.model.curve
        store = Store(curve.name, Rom(curve.words(), curve.width), self.values, self.writes)
        return [store.read(p, v) for v in channels]

    def observe(self, m, p):
        count = Signal(24)
        with m.If(self.taken):
            m.d.sync += count.eq(count + sum(v == 0 for pixel in self.arriving for v in pixel))
        drained, whole = self.frame_end(m, p)  # sets `busy`, which holds the next frame back
        m.d.sync += self.updated.eq(drained & whole)
        with m.If(drained):
            m.d.sync += [count.eq(0), self.busy.eq(0)]
        with m.If(drained & whole):
            m.d.sync += self.statistics.black.eq(count)
