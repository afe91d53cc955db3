"""Black level per colour of the mosaic, rescaled to full range."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np
from pydantic import Field

from bitisp.errors import BitispError
from bitisp.fixed import Fixed, Format
from bitisp.params import Depth, Rounded
from bitisp.stage import Lookalike, Setting, Stage
from bitisp.video import SITES


class BlackLevelParams(Rounded):
    """Subtract the sensor's black level, and stretch what is left to full range."""

    level: float | tuple[float, float, float, float] = Field(0, examples=[0])
    """The black code: one for all, or four for R, G on red rows, G on blue rows, and B.
    Default: 0, or a camera raw's own."""
    white: int | None = Field(None, ge=1, examples=[255])
    """The code at which the sensor clips. Default: full scale."""
    rescale: bool = True
    """Stretch to full range. If false, the level is only subtracted."""
    frac_bits: int | None = Field(None, ge=0, le=18, examples=[8])
    """Fraction bits of the gain. Default: two more than the depth."""
    out_bits: Depth | None = Field(None, examples=[12])
    """Output depth, which later stages then work at. Default: the input depth."""


class BlackLevel(Stage[BlackLevelParams]):
    name = "black_level"
    Params = BlackLevelParams
    usual_place = 10
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)

    def build(self) -> None:
        p, bits, top = self.params, self.input.bits, self.input.full_scale
        self.output = replace(self.input, bits=p.out_bits or bits)
        self.gained_bits, white = self.output.bits - bits, p.white or top
        frac_bits = self.output.bits + 2 if p.frac_bits is None else p.frac_bits
        level_fmt, gain_fmt = Format.unsigned(bits, 2), Format.unsigned(4, frac_bits)
        least_span = top / 15  # which keeps the gain inside its format
        if not least_span <= white <= top:
            raise BitispError(f"{self.name}.white: {white} is outside {ceil(least_span)} to {top}")
        if white != top and not p.rescale:
            self.notes.append(f"{self.name}.white has no effect, as {self.name}.rescale is false")
        self.phase = self.pattern_setting()
        self.levels: list[Setting] = []
        self.gains: list[Setting] = []
        for site, value in zip(SITES, np.broadcast_to(p.level, 4), strict=True):
            highest = white - least_span if p.rescale else top
            if not 0 <= value <= highest:
                raise BitispError(
                    f"{self.name}.level: {value:g} is outside 0 to {int(highest)}, "
                    f"given a white of {white}"
                )
            level = self.setting(f"level_{site}", level_fmt, value, f"Black code of {site}")
            span = (white - level.value) * 2**self.gained_bits
            gain = self.output.full_scale / span if p.rescale else 1
            self.levels.append(level)
            self.gains.append(self.setting(f"gain_{site}", gain_fmt, gain, f"Gain of {site}"))

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        (mosaic,) = channels

        def formula(v: Fixed, black: Setting, gain: Setting) -> Fixed:
            return ((v - black) * gain).scaled(self.gained_bits)

        return [self.by_site(mosaic, formula, self.levels, self.gains)]

    def lookalikes(self) -> Iterator[Lookalike]:
        yield from super().lookalikes()
        text = "does not rescale" if self.params.rescale else "rescales to full range"
        yield Lookalike("rescale", text, "rescale", not self.params.rescale)
