"""Colour correction: out = M · in + offsets."""

from pydantic import Field

from bitisp.fixed import Format
from bitisp.matrix_stage import MatrixParams, MatrixStage, Row


class CcmParams(MatrixParams):
    """Colour correction matrix."""

    matrix: tuple[Row, Row, Row] = (
        (1.67968, -0.49414, -0.18554),
        (-0.21289, 1.81250, -0.59960),
        (0.03906, -0.56640, 1.52734),
    )
    """Each row gives one output, R, G, B, from the inputs R, G, B."""
    from_camera: bool = False
    """While `matrix` is at its default, take a camera raw's own matrix in its place."""
    int_bits: int = Field(3, ge=3, le=7)
    """Integer bits of a coefficient, besides its sign."""
    frac_bits: int = Field(9, ge=0, le=16)
    """Fraction bits of a coefficient."""


class Ccm(MatrixStage[CcmParams]):
    name = "ccm"
    Params = CcmParams
    usual_place = 60

    def build(self) -> None:
        p = self.params
        fmt = Format.signed(p.int_bits, p.frac_bits)
        self.declare_matrix(p.matrix, fmt, "{out}{src}", "Weight of input {src} in output {out}")
        if p.offsets:
            self.declare_offsets(p.offsets)
