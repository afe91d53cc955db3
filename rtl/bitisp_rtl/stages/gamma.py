"""Gamma: one copy of the table for each channel."""

from collections.abc import Sequence

from bitisp.stages.gamma import Gamma
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.tables import Store
from bitisp_rtl.values import Rom


class GammaRtl(StageRtl[Gamma]):
    slot = 8

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        curve = self.model.curve
        store = Store(curve.name, Rom(curve.words(), curve.width), self.values, self.writes)
        return [store.read(p, code) for code in channels]
