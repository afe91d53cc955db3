"""Black level per colour of the mosaic, rescaled to full range."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from pydantic import Field

from bitisp.errors import BitispError
from bitisp.fixed import Fixed, Format
from bitisp.params import Params
from bitisp.stage import Setting, Stage

SITES = ("r", "gr", "gb", "b")


class BlackLevelParams(Params):
    """Subtract the sensor's black level, and stretch what is left to full range."""

    level: float | tuple[float, float, float, float] = Field(0, examples=[0])
    """The black code: one for all, or four for R, G on red rows, G on blue rows, and B.
    Default: 0, or a camera raw's own."""
    white: int | None = Field(None, ge=1, examples=[255])
    """The code at which the sensor clips. Default: full scale."""


class BlackLevel(Stage[BlackLevelParams]):
    name = "black_level"
    Params = BlackLevelParams
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)

    def build(self) -> None:
        bits, top = self.input.bits, self.input.full_scale
        white = self.params.white or top
        level_fmt, gain_fmt = Format.unsigned(bits, 2), Format.unsigned(4, bits + 2)
        least_span = top / 15  # which keeps the gain inside its format
        if not least_span <= white <= top:
            raise BitispError(f"black_level.white: {white} is outside {ceil(least_span)} to {top}")
        self.phase = self.pattern_setting()
        self.levels: list[Setting] = []
        self.gains: list[Setting] = []
        for site, value in zip(SITES, np.broadcast_to(self.params.level, 4), strict=True):
            highest = white - least_span
            if not 0 <= value <= highest:
                raise BitispError(
                    f"black_level.level: {value:g} is outside 0 to {int(highest)}, "
                    f"given a white of {white}"
                )
            level = self.setting(f"level_{site}", level_fmt, value, f"Black code of {site}")
            gain = top / (white - level.raw * level_fmt.step)
            self.levels.append(level)
            self.gains.append(self.setting(f"gain_{site}", gain_fmt, gain, f"Gain of {site}"))

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        (mosaic,) = channels
        out = np.empty(mosaic.raw.shape, np.int32)
        for site, (level, gain) in enumerate(zip(self.levels, self.gains, strict=True)):
            row, column = divmod(site ^ self.phase.raw, 2)
            here = np.s_[row::2, column::2]
            if out[here].size:
                out[here] = ((mosaic[here] - level) * gain).requantise(self.output.fmt).raw
        return [type(mosaic)(out, self.output.fmt)]
