from bitisp import fixed
from bitisp.stage import Stage
from bitisp_rtl.selection import maximum, minimum
from bitisp_rtl.stage import StageRtl

RING = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]


class Despeckle(Stage):
    name = "despeckle"
    margin = 1

    def neighbourhoods(self, *channels):
        for w in channels:
            ring = [w[offset] for offset in RING]
            raised = fixed.maximum(w[0, 0], fixed.minimum(*ring))
            yield fixed.minimum(raised, fixed.maximum(*ring))


class DespeckleRtl(StageRtl[Despeckle]):
    def neighbourhoods(self, p, *channels):
        for w in channels:
            ring = [w[offset] for offset in RING]
            raised = maximum(p, w[0, 0], minimum(p, *ring))
            yield minimum(p, raised, maximum(p, *ring))
