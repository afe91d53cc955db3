"""What ccm and ycbcr share: nine products, three sums and their offsets."""

from collections.abc import Sequence
from typing import Any, TypeVar

from bitisp.matrix_stage import MatrixStage
from bitisp_rtl.arithmetic import weigh
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl

M = TypeVar("M", bound=MatrixStage[Any])


class MatrixRtl(StageRtl[M]):
    built_in_if_set = ("int_bits", "frac_bits", "overflow", "has_offsets")
    model_only = ("round_products", "sum_bits", "sum_signed")

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        model, out = self.model, self.model.output.fmt
        mode = model.params.rounding, model.params.overflow
        offsets = [self.setting(offset) if offset else None for offset in model.offsets]
        return [
            weigh(p, channels, [*map(self.setting, row)], out, offset, *mode)
            for row, offset in zip(model.rows, offsets, strict=True)
        ]
