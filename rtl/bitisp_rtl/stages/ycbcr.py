"""RGB to YCbCr."""

from collections.abc import Sequence

from bitisp.stages.ycbcr import Ycbcr
from bitisp_rtl.arithmetic import weigh
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl


class YcbcrRtl(StageRtl[Ycbcr]):
    slot = 10

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        out = self.model.output.fmt
        return [
            weigh(p, channels, [self.setting(weight) for weight in row], out, self.setting(offset))
            for row, offset in zip(self.model.rows, self.model.offsets, strict=True)
        ]
