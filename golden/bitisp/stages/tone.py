"""A global tone curve, from a log-spaced, interpolated table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bitisp.fixed import Fixed, Format, maximum, select
from bitisp.fixed.matrix import constant_rows
from bitisp.params import AnyCase, Depth, Rounded
from bitisp.reference.tone import LUMINANCE, default_curve
from bitisp.stage import Stage
from bitisp.video import DEPTHS, Video

SEGMENT_BITS = 5  # 32 nodes an octave
LOW_OCTAVES = 4  # below one code, since one code of blue alone has a luminance of 0.07
MANTISSA_BITS = 16
RECIPROCAL_BITS = 7


class ToneParams(Rounded):
    """Compress linear input of up to 24 bits with a global tone curve."""

    mode: Annotated[Literal["luminance", "channel"], AnyCase] = "luminance"
    """Either "luminance", for one gain on R, G and B, or "channel", for the curve on each."""
    file: Path | None = Field(None, examples=["tone.csv"])
    """A CSV, 1D .cube or ROM file. Default: slope one at black, bending to white."""
    file_x_scale: float | None = Field(None, gt=0, examples=[1023])
    """The x in a CSV that stands for full scale. Default: judged from the greatest x."""
    file_y_scale: float | None = Field(None, gt=0, examples=[1023])
    """The y that does, likewise."""
    out_bits: Depth | None = Field(None, examples=[10])
    """Output depth. Default: the input depth, or 10 when that is above 12."""
    frac_bits: int = Field(6, ge=0, le=8)
    """Fraction bits of the curve's entries, and of the gain."""


def node_codes(bits: int) -> NDArray[np.float64]:
    """The input code at which each table entry stands, from 1/16 to 2**bits."""
    octave, step = np.divmod(
        np.arange(((bits + LOW_OCTAVES) << SEGMENT_BITS) + 1), 1 << SEGMENT_BITS
    )
    return 2.0 ** (octave - LOW_OCTAVES) * (1 + step / (1 << SEGMENT_BITS))


class Tone(Stage[ToneParams]):
    name = "tone"
    Params = ToneParams
    usual_place = 30
    depths = DEPTHS
    compresses = True

    def build(self) -> None:
        bits = self.input.bits
        self.output = Video(self.params.out_bits or (bits if bits <= 12 else 10))
        fmt = Format.unsigned(self.output.bits + 1, self.params.frac_bits)
        self.curve = self.table(
            "tone",
            fmt,
            self._nodes(node_codes(bits) / self.input.full_scale, fmt) * self.output.full_scale,
            "Output code at 32 nodes per octave of input, from 1/16 of a code",
        )
        self.reciprocal = self.table(
            "tone_reciprocal",
            Format.unsigned(1, 16),
            1 / np.linspace(1, 2, (1 << RECIPROCAL_BITS) + 1),
            "1 / (1 + x)",
        )
        (self.weights,) = constant_rows([LUMINANCE], Format.unsigned(0, 17))
        self.luminance_fmt = Format.unsigned(bits, 10)
        self.ratio_fmt = Format.unsigned(5, self.output.bits + 2)  # a channel over 2**exponent

    def _nodes(self, x: NDArray[np.float64], fmt: Format) -> NDArray[np.float64]:
        if self.params.file:
            from bitisp.io.table_files import Layout, load_curve

            keys = f"{self.name}.out_bits or {self.name}.frac_bits"
            layout = Layout(fmt, len(x), depth_key="bits", width_key=keys)
            y, is_rom = load_curve(self, np.minimum(x, 1), layout)
            if is_rom:
                return y
        else:
            y = default_curve(np.minimum(x, 1), self.input.full_scale / self.output.full_scale)
        # The last node lies one code past white: place it so that white is on the curve.
        y[-1] = max(0, y[-2] + (y[-1] - y[-2]) * (x[-1] - x[-2]) / (1 - x[-2]))
        return y

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        if self.params.mode == "channel":
            return [
                select(v, self.to_output(self._curve(*v.floating(MANTISSA_BITS))), 0)
                for v in channels
            ]
        # With L = 2**e · m, the output v · curve(L) / L is (v / 2**e) · (curve(L) / m).
        luminance = channels[0].dot(channels, self.weights).requantise(self.luminance_fmt, "floor")
        exponent, mantissa = luminance.floating(MANTISSA_BITS)
        exponent = maximum(exponent, -LOW_OCTAVES)  # only black is lower
        reciprocal = mantissa.scaled(RECIPROCAL_BITS).interpolate(self.reciprocal)
        gain = (self._curve(exponent, mantissa) * reciprocal).requantise(self.curve.fmt)
        return [self.to_output(v.shifted(-exponent, self.ratio_fmt) * gain) for v in channels]

    def _curve(self, exponent: Fixed, mantissa: Fixed) -> Fixed:
        first = (exponent + LOW_OCTAVES).scaled(SEGMENT_BITS)
        return mantissa.scaled(SEGMENT_BITS).interpolate(self.curve, first)
