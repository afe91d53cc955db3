"""R'G'B' to Y'CbCr 4:4:4."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from bitisp.fixed import Format
from bitisp.matrix_stage import MatrixParams, MatrixStage, Row
from bitisp.params import AnyCase
from bitisp.reference.ycbcr import ycbcr_transform
from bitisp.stage import Lookalike
from bitisp.video import Video


class YcbcrParams(MatrixParams):
    """Convert gamma-encoded RGB to YCbCr."""

    standard: Annotated[Literal["bt601", "bt709"], AnyCase] = "bt709"
    """Either "bt601" or "bt709"."""
    range: Annotated[Literal["limited", "full"], AnyCase] = "limited"
    """Either "limited" (Y from 16 to 235 at 8 bits) or "full"."""
    matrix: tuple[Row, Row, Row] | None = Field(
        None, examples=[[[0.25, 0.5, 0.25], [-0.25, 0.5, -0.25], [0.5, 0, -0.5]]]
    )
    """Rows for Y, Cb and Cr, from the codes R, G, B. Default: the standard's, as are `offsets`."""
    int_bits: int = Field(1, ge=1, le=7)
    """Integer bits of a coefficient, besides its sign."""
    frac_bits: int = Field(16, ge=0, le=16)
    """Fraction bits of a coefficient."""


class Ycbcr(MatrixStage[YcbcrParams]):
    name = "ycbcr"
    Params = YcbcrParams
    usual_place = 100

    def build(self) -> None:
        p, bits = self.params, self.input.bits
        self.output = Video(bits, "ycbcr")
        matrix, offsets = ycbcr_transform(p.standard, p.range, bits)
        fmt = Format.signed(p.int_bits, p.frac_bits)
        self.declare_matrix(p.matrix or matrix, fmt, "{out}_{src}", "Weight of {src} in {out}")
        if p.offsets:
            self.declare_offsets(p.offsets)
        else:
            self.declare_offsets(offsets.tolist(), self.output.fmt)

    def lookalikes(self) -> Iterator[Lookalike]:
        yield from super().lookalikes()
        yield from self.others("standard", ("bt601", "bt709"), "standard", "follows {}, not {}")
        yield from self.others("range", ("limited", "full"), "range", "has {} range, not {}")
