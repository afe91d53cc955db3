"""R'G'B' to Y'CbCr 4:4:4."""

from collections.abc import Sequence
from typing import Annotated, Literal

from bitisp.fixed import Fixed, Format
from bitisp.fixed.matrix import snap_rows
from bitisp.params import AnyCase, Params
from bitisp.reference.ycbcr import ycbcr_transform
from bitisp.stage import Stage
from bitisp.video import Video

COEFFICIENT = Format.signed(1, 16)


class YcbcrParams(Params):
    """Convert gamma-encoded RGB to YCbCr."""

    standard: Annotated[Literal["bt601", "bt709"], AnyCase] = "bt709"
    """Either "bt601" or "bt709"."""
    range: Annotated[Literal["limited", "full"], AnyCase] = "limited"
    """Either "limited" (Y from 16 to 235 at 8 bits) or "full"."""


class Ycbcr(Stage[YcbcrParams]):
    name = "ycbcr"
    Params = YcbcrParams

    def build(self) -> None:
        self.output = Video(self.input.bits, "ycbcr")
        matrix, offsets = ycbcr_transform(self.params.standard, self.params.range, self.input.bits)
        matrix = snap_rows(matrix, COEFFICIENT, name="ycbcr")
        self.rows = [
            [
                self.setting(f"{out}_{src}", COEFFICIENT, value, f"Weight of {src} in {out}")
                for src, value in zip("rgb", row, strict=True)
            ]
            for out, row in zip(self.output.channels, matrix, strict=True)
        ]
        self.offsets = [
            self.setting(f"{out}_offset", self.output.fmt, value, f"Code added to {out}")
            for out, value in zip(self.output.channels, offsets, strict=True)
        ]

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        fx = type(channels[0])
        return [
            (fx.dot(channels, row) + offset).requantise(self.output.fmt)
            for row, offset in zip(self.rows, self.offsets, strict=True)
        ]
