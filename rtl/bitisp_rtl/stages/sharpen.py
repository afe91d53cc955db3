"""The unsharp mask."""

from collections.abc import Iterator

from amaranth import Const

from bitisp.stages.sharpen import FRAC_BITS, Sharpen
from bitisp_rtl.arithmetic import add, requantise, subtract, weigh
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import clamp, maximum, minimum
from bitisp_rtl.stage import StageRtl

THREE = (-1, 0, 1)


class SharpenRtl(StageRtl[Sharpen]):
    slot = 20
    built_in_if_set = ("frac_bits",)

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Iterator[Net]:
        model, w = self.model, channels[0]
        threshold, overshoot = self.setting(model.threshold), self.setting(model.overshoot)
        luma = {dy: _luma(p, *(each.column[dy] for each in channels)) for dy in THREE}
        y = w.beside(luma[0], 0)
        column = _blurred(p, *luma.values())
        detail = subtract(p, y, _blurred(p, *(w.beside(column, dx) for dx in THREE)))
        ends = subtract(p, detail, threshold), add(p, detail, threshold)
        beyond_noise = clamp(p, Net(Const(0)), *ends)
        wanted = weigh(p, [beyond_noise], [self.setting(model.amount)], model.change_fmt)

        low, high = minimum(p, *luma.values()), maximum(p, *luma.values())
        least = subtract(p, minimum(p, *(w.beside(low, dx) for dx in THREE)), overshoot)
        most = add(p, maximum(p, *(w.beside(high, dx) for dx in THREE)), overshoot)
        change = clamp(p, wanted, subtract(p, least, y), subtract(p, most, y))
        for each in channels:
            yield requantise(p, add(p, each[0, 0], change), model.output.fmt, model.output_rounding)


def _blurred(p: Pipe, before: Net, here: Net, after: Net) -> Net:
    return add(p, add(p, before, after), here.scaled(1)).scaled(-2)


def _luma(p: Pipe, r: Net, g: Net, b: Net) -> Net:
    total = add(p, add(p, r.scaled(1), b), add(p, g.scaled(2), g))
    return total.wired(total.value[: len(g.value) + FRAC_BITS], FRAC_BITS)
