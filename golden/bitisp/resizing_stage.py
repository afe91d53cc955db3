"""A stage that changes the frame's size."""

from collections.abc import Iterable
from typing import ClassVar

from bitisp import strips
from bitisp.fixed import Engine, Fixed
from bitisp.neighbourhood import Axis
from bitisp.stage import P, Stage
from bitisp.video import Frame


class ResizingStage(Stage[P]):
    """It declares its `output_size`, and computes each output pixel from any of the input's."""

    resizes_each_side: ClassVar[bool] = False
    """Registers may hold a size that later stages cannot take. Then the stage is bypassed; or,
    if this is set, only that side keeps its length."""

    def resampled(self, x: Axis, y: Axis, *channels: Fixed) -> Iterable[Fixed]:
        """Some rows of the output. Each channel is a whole plane of the input, for `at` to read."""
        raise NotImplementedError

    def process(self, frame: Frame, fx: Engine) -> Frame:
        if self.params.bypass:
            return super().process(frame, fx)
        return strips.resample(self, frame, fx, self.resampled)
