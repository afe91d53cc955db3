"""An unsharp mask on luma, which spares noise and limits halos."""

from collections.abc import Iterator

from pydantic import Field

from bitisp.fixed import Fixed, Format, clamp, maximum, minimum
from bitisp.neighbourhood import Neighbourhood
from bitisp.params import Rounded, Windowed
from bitisp.stage import Stage

AROUND = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)]
FRAC_BITS = 3  # of luma, and of the change to it


class SharpenParams(Rounded, Windowed):
    """Steepen edges. It belongs after gamma."""

    amount: float = Field(1, ge=0, le=7.9)
    """How many times over the finest detail is added. 0 changes nothing."""
    threshold: float = Field(0.004, ge=0, le=1)
    """Detail up to this share of full scale is taken for noise."""
    overshoot: float = Field(0.02, ge=0, le=1)
    """How far luma may go beyond that of its neighbours, as a share of full scale."""
    frac_bits: int = Field(6, ge=0, le=12)
    """Fraction bits of `amount`."""


class Sharpen(Stage[SharpenParams]):
    name = "sharpen"
    Params = SharpenParams
    usual_place = 85
    margin = 1

    def build(self) -> None:
        p, top, codes = self.params, self.input.full_scale, Format.unsigned(self.input.bits, 2)
        gain = Format.unsigned(3, p.frac_bits)
        self.amount = self.setting("amount", gain, p.amount, "Gain of the detail")
        self.threshold = self.setting("threshold", codes, p.threshold * top, "Codes of noise")
        self.overshoot = self.setting("overshoot", codes, p.overshoot * top, "Codes of halo")
        self.change_fmt = Format.signed(self.input.bits, FRAC_BITS)

    def neighbourhoods(self, *channels: Neighbourhood) -> Iterator[Fixed]:
        r, g, b = (w.padded for w in channels)
        luma = channels[0].around((r.scaled(1) + b + (g.scaled(2) + g)).scaled(-FRAC_BITS))
        y, wide = luma[0, 0], luma.grown(0, 1)
        columns = luma.around(wide[-1, 0] + wide[1, 0] + wide[0, 0].scaled(1))
        detail = y - (columns[0, -1] + columns[0, 1] + columns[0, 0].scaled(1)).scaled(-4)
        beyond_noise = clamp(0, detail - self.threshold, detail + self.threshold)
        wanted = (beyond_noise * self.amount).requantise(self.change_fmt)
        around = [luma[offset] for offset in AROUND]
        least, most = minimum(*around) - self.overshoot, maximum(*around) + self.overshoot
        change = clamp(wanted, least - y, most - y)
        return (self.to_output(w[0, 0] + change) for w in channels)
