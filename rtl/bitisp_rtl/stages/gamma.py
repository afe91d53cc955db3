"""Gamma: one copy of the table for each channel."""

from collections.abc import Sequence

from bitisp.stages.gamma import Gamma
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl


class GammaRtl(StageRtl[Gamma]):
    slot = 8

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        store = self.store(self.model.curve)
        return [store.read(p, code) for code in channels]
