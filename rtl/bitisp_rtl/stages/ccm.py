"""Colour correction."""

from collections.abc import Sequence

from bitisp.stages.ccm import Ccm
from bitisp_rtl.arithmetic import dot, requantise, weigh
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl


class CcmRtl(StageRtl[Ccm]):
    slot = 6
    built_in = ("int_bits", "frac_bits", "rounding", "overflow")

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        rows = [[self.setting(weight) for weight in row] for row in self.model.rows]
        out, mode = self.model.output.fmt, (self.model.params.rounding, self.model.params.overflow)
        if mode == ("half_up", "saturate"):  # the usual case, whose rounding costs no adder
            return [weigh(p, channels, row, out) for row in rows]
        return [requantise(p, dot(p, channels, row), out, *mode) for row in rows]
