"""Noise reduction on the mosaic."""

from collections.abc import Iterator

from amaranth import Const, Mux, Value

from bitisp.stages.denoise import LOG_BITS, UNLIKE, WEIGHT, Denoise
from bitisp.video import SAME_COLOUR
from bitisp_rtl.arithmetic import multiply, rough_log2, subtract, sum_of, weigh
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import distance
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.tables import look_up
from bitisp_rtl.window import binomial_mean

THREE = (-1, 0, 1)


class DenoiseRtl(StageRtl[Denoise]):
    slot = 18

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Iterator[Net]:
        (w,), model = channels, self.model
        shot, floor = self.setting(model.shot), self.setting(model.floor)
        mean = binomial_mean(p, w, w.column, 2)
        variance = weigh(p, [mean], [shot], model.variance_fmt, floor, "floor")
        scale = look_up(p, model.scales, self.values, rough_log2(p, variance, LOG_BITS)).scaled(-4)
        weights = [
            _weight(p, weigh(p, [_patch_distance(p, w, *offset)], [scale], WEIGHT))
            for offset in SAME_COLOUR
        ]
        centre = p.at(w[0, 0], weights[0].step)
        pulls = [
            multiply(p, subtract(p, w[offset], centre), weight)
            for offset, weight in zip(SAME_COLOUR, weights, strict=True)
        ]
        share = look_up(p, model.shares, self.values, sum_of(p, *weights))
        yield self.weigh_output(p, [sum_of(p, *pulls)], [share], centre)


def _patch_distance(p: Pipe, w: Neighbourhood, dy: int, dx: int) -> Net:
    if dx:
        return sum_of(p, *(distance(p, w[y, x], w[y + dy, x + dx]) for y in THREE for x in THREE))
    column = sum_of(p, *(distance(p, w.column[y], w.column[y + dy]) for y in THREE))
    return sum_of(p, *(w.beside(column, x) for x in THREE))


def _weight(p: Pipe, sigmas: Net) -> Net:
    one = Const(1 << WEIGHT.frac_bits)

    def logic(left: Value) -> Value:
        return Mux(left[-1], 0, Mux(left[WEIGHT.frac_bits :].any(), one, left[: len(one)]))

    return p.reg("weight", logic, subtract(p, Net.constant(UNLIKE), sigmas), frac=WEIGHT.frac_bits)
