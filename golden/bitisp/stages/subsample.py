"""Y'CbCr 4:4:4 to 4:2:2."""

import numpy as np

from bitisp.fixed import Engine
from bitisp.params import Params
from bitisp.stage import Stage
from bitisp.video import Frame, Video


class SubsampleParams(Params):
    """Halve the rate of chroma, to 4:2:2. Bypassed, it takes the even pixels' as it is."""


class Subsample(Stage[SubsampleParams]):
    name = "subsample"
    Params = SubsampleParams
    usual_place = 110
    takes = "ycbcr"
    bypassed = "Take the even pixels' chroma unfiltered"

    def build(self) -> None:
        self.output = Video(self.input.bits, "ycbcr422")

    def process(self, frame: Frame, fx: Engine) -> Frame:
        height, width, _ = frame.shape
        beside = np.pad(frame[..., 1:], ((0, 0), (1, 1), (0, 0)), "reflect")
        left, even, right = (fx(beside[:, x : x + width : 2], self.input.fmt) for x in range(3))
        smooth = self.to_output((left + even.scaled(1) + right).scaled(-2))
        chroma = (even if self.params.bypass else smooth).raw.reshape(height, -1)[:, :width]
        return np.dstack([frame[..., 0], chroma.astype(np.uint16)])
