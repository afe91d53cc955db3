"""Colour correction: a 3×3 matrix, summed at full precision and rounded once."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from bitisp.fixed import ROUNDINGS, Fixed, Format, Overflow, Rounding
from bitisp.fixed.matrix import snap_rows
from bitisp.params import AnyCase, Params
from bitisp.stage import Lookalike, Stage

Row = tuple[float, float, float]


class CcmParams(Params):
    """Colour correction matrix."""

    matrix: tuple[Row, Row, Row] = (
        (1.67968, -0.49414, -0.18554),
        (-0.21289, 1.81250, -0.59960),
        (0.03906, -0.56640, 1.52734),
    )
    """Each row gives one output, R, G, B, from the inputs R, G, B."""
    int_bits: int = Field(3, ge=3, le=7)
    """Integer bits of a coefficient, besides its sign."""
    frac_bits: int = Field(9, ge=0, le=16)
    """Fraction bits of a coefficient."""
    rounding: Annotated[Rounding, AnyCase] = "half_up"
    """One of "half_up", "floor", "half_even", "half_away" or "toward_zero"."""
    overflow: Annotated[Overflow, AnyCase] = "saturate"
    """Either "saturate", or "wrap" to model RTL that drops the top bits."""


class Ccm(Stage[CcmParams]):
    name = "ccm"
    Params = CcmParams

    def build(self) -> None:
        fmt = Format.signed(self.params.int_bits, self.params.frac_bits)
        matrix = snap_rows(self.params.matrix, fmt, name="ccm.matrix")
        self.rows = [
            [
                self.setting(
                    out + src, fmt, value, f"Weight of input {src} in output {out}", "matrix"
                )
                for src, value in zip("rgb", row, strict=True)
            ]
            for out, row in zip("rgb", matrix, strict=True)
        ]

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        fx, p = type(channels[0]), self.params
        return [
            fx.dot(channels, row).requantise(self.output.fmt, p.rounding, p.overflow)
            for row in self.rows
        ]

    def lookalikes(self) -> Iterator[Lookalike]:
        p = self.params
        for rounding in ROUNDINGS:
            if rounding != p.rounding:
                yield Lookalike(
                    "rounding", f"rounds {rounding}, not {p.rounding}", "rounding", rounding
                )
        other = "wrap" if p.overflow == "saturate" else "saturate"
        yield Lookalike(other, f"{other}s where it should {p.overflow}", "overflow", other)
        # Of the quantised matrix, which has no row sums left to keep.
        columns = [[w.raw * w.fmt.step for w in column] for column in zip(*self.rows, strict=True)]
        yield Lookalike("transposed", "has its matrix transposed", "matrix", columns)
