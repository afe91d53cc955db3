"""Chroma gain in CIELAB."""

from collections.abc import Sequence

from amaranth import Cat

from bitisp.stages.saturation import Saturation
from bitisp_rtl.arithmetic import subtract, weigh
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl


class SaturationRtl(StageRtl[Saturation]):
    slot = 7
    built_in_if_set = ("frac_bits", "matrix_bits")

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        model = self.model
        f, inverse = self.interpolator(p.m, model.f), self.interpolator(p.m, model.inverse)

        xyz = [weigh(p, channels, [*map(Net.constant, row)], model.xyz_fmt) for row in model.to_xyz]
        fx, fy, fz = (f(p, *t.split(model.xyz_fmt.width - model.f_index_bits)) for t in xyz)

        new_fx, new_fz = (
            weigh(p, [subtract(p, side, fy)], [self.setting(gain)], model.spread_fmt, fy)
            for side, gain in zip((fx, fz), model.gains, strict=True)
        )
        # The inverse table starts at f = −2: flipping the sign bit adds 2.
        positions = [
            new_fx.wired(Cat(new_fx.value[:-1], ~new_fx.value[-1])),
            fy.wired(Cat(fy.value, 1)),
            new_fz.wired(Cat(new_fz.value[:-1], ~new_fz.value[-1])),
        ]
        back = [inverse(p, *v.split(fy.frac - model.inverse_index_bits)) for v in positions]
        return [self.weigh_output(p, back, [*map(Net.constant, row)]) for row in model.to_rgb]
