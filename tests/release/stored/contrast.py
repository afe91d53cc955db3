"""The stage of the released guide, in one file. Run as a script, it builds both halves."""

from collections.abc import Sequence

import numpy as np
from amaranth.back import rtlil
from pydantic import Field

from bitisp import Config, Video
from bitisp.fixed import Fixed, Format, load_engine
from bitisp.params import Params
from bitisp.stage import Stage
from bitisp_rtl.arithmetic import subtract, weigh
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.values import Values


class ContrastParams(Params):
    """Scale each channel's distance from a pivot."""

    gain: float = Field(1.0, ge=0, le=3.9)
    """1 changes nothing."""
    pivot: int = 100
    """The code that stays as it is."""


class Contrast(Stage[ContrastParams]):
    name = "contrast"
    Params = ContrastParams

    def build(self) -> None:
        self.gain = self.setting("gain", Format.unsigned(2, 10), self.params.gain, "Contrast")
        self.pivot = self.setting("pivot", self.input.fmt, self.params.pivot, "Fixed code")

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        out = self.output.fmt
        return [((v - self.pivot) * self.gain + self.pivot).requantise(out) for v in channels]


class ContrastRtl(StageRtl[Contrast]):
    slot = 11

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        gain, pivot = self.setting(self.model.gain), self.setting(self.model.pivot)
        out = self.model.output.fmt
        return [weigh(p, [subtract(p, v, pivot)], [gain], out, pivot) for v in channels]


if __name__ == "__main__":
    model = Contrast(ContrastParams(gain=1.7), Video(10))
    greys = np.array([0, 100, 200, 1000], np.uint16).repeat(3).reshape(1, 4, 3)
    twin = ContrastRtl(model, Config.from_dict({}).core, Values("mine"))
    out = model.process(greys, load_engine("numpy"))
    print(out[0, :, 0].tolist(), twin.slot, "$mul" in rtlil.convert(twin))
