"""Chroma gain in CIELAB, without ever forming L*, a* or b*."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from bitisp.fixed import Fixed, Format
from bitisp.fixed.matrix import constant_rows
from bitisp.params import Rounded
from bitisp.reference.saturation import RGB_TO_RELATIVE_XYZ, lab_f, lab_f_inverse
from bitisp.stage import Stage

Gain = Annotated[float, Field(ge=0, le=2.5)]


class SaturationParams(Rounded):
    """Scale chroma in CIELAB, keeping lightness and hue. It takes linear RGB."""

    gain: Gain | tuple[Gain, Gain] = 1.0
    """0 gives grey and 1 no change; at most 2.5. A pair scales a* and b* separately."""
    frac_bits: int = Field(14, ge=0, le=16)
    """Fraction bits of the gain."""
    matrix_bits: int = Field(17, ge=6, le=17)
    """Fraction bits of the matrix to XYZ. The matrix back has two fewer."""


class Saturation(Stage[SaturationParams]):
    name = "saturation"
    Params = SaturationParams
    usual_place = 70

    def build(self) -> None:
        bits, top = self.input.bits, self.input.full_scale
        gain_fmt = Format.unsigned(2, self.params.frac_bits)
        self.gains = [
            self.setting(f"gain_{axis}", gain_fmt, gain, f"Gain of CIELAB {axis}")
            for axis, gain in zip("ab", np.broadcast_to(self.params.gain, 2), strict=True)
        ]
        # X/Xn, Y/Yn and Z/Zn are kept in codes. Rows sum to one, so grey has all three equal.
        frac = self.params.matrix_bits
        self.to_xyz = constant_rows(RGB_TO_RELATIVE_XYZ, Format.unsigned(0, frac))
        self.to_rgb = constant_rows(np.linalg.inv(RGB_TO_RELATIVE_XYZ), Format.signed(2, frac - 2))
        self.xyz_fmt = Format.unsigned(bits, 6)
        self.spread_fmt = Format.signed(1, bits + 6)
        self.f_index_bits = bits // 2 + 5
        self.inverse_index_bits = bits // 2 + 3  # per unit of f, which spans -2 to 2

        codes = np.linspace(0, 1 << bits, (1 << self.f_index_bits) + 1)
        self.f = self.table(
            "saturation_f", Format.unsigned(1, bits + 6), lab_f(codes / top), "CIELAB's f"
        )
        f = np.linspace(-2, 2, (4 << self.inverse_index_bits) + 1)
        self.inverse = self.table(
            "saturation_inverse",
            Format.signed(bits + 3, 4),
            lab_f_inverse(f) * top,
            "The inverse of CIELAB's f, in codes",
        )

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        dot = channels[0].dot
        xyz = (dot(channels, row).requantise(self.xyz_fmt) for row in self.to_xyz)
        fx, fy, fz = (
            t.scaled(self.f_index_bits - self.input.bits).interpolate(self.f) for t in xyz
        )
        spread = (fy + (fx - fy) * self.gains[0], fy, fy + (fz - fy) * self.gains[1])
        back = [
            f.requantise(self.spread_fmt)
            .scaled(self.inverse_index_bits)
            .interpolate(self.inverse, first=2 << self.inverse_index_bits)
            for f in spread
        ]
        return [self.to_output(dot(back, row)) for row in self.to_rgb]
