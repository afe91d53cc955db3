from collections.abc import Sequence

from contrast import Contrast

from bitisp_rtl.arithmetic import subtract
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl


class ContrastRtl(StageRtl[Contrast]):
    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        gain, pivot = self.setting(self.model.gain), self.setting(self.model.pivot)
        return [self.weigh_output(p, [subtract(p, v, pivot)], [gain], pivot) for v in channels]
