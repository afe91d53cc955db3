"""White balance from the blocks that lie on an edge, projected on the colour-temperature line."""

import operator
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed, Format, Word
from bitisp.params import Mode, Rounded
from bitisp.stage import FLAG, Stage
from bitisp.video import SITES, Frame, Kind

STOPS = 3  # gains span 2**-STOPS to 2**STOPS
LOG = Format.signed(5, 12)
WEIGHT = Format.signed(1, 16)
SLOPE = Format.signed(3, 14)
THETA = Format.unsigned(0, 17)
SUM = Format.unsigned(40)
MEAN_BITS = 16  # the edge test sees this many of a block sum's top bits
SEGMENT_BITS = 5  # log2 and 2**x are interpolated over 32 segments
MANTISSA_BITS = 14

Stops = Annotated[float, Field(ge=-STOPS, le=STOPS)]
Gain = Annotated[float, Field(ge=0, le=16)]


class AwbParams(Rounded):
    """White balance: multiply red and blue so that the scene's edges average to grey."""

    mode: Mode = "auto"
    """Either "auto", which estimates the light, or "manual", which uses `log2_gains`."""
    log2_gains: tuple[Stops, Stops] = (0.0, 0.0)
    """log2 of the red and blue gains in manual mode, and until there is an estimate."""
    gains: tuple[Gain, Gain, Gain] | tuple[Gain, Gain, Gain, Gain] | None = Field(
        None, examples=[[1.5, 1, 2]]
    )
    """Plain gains in place of `log2_gains`: R, G, B; or on a mosaic also R, Gr, Gb, B."""
    frac_bits: int = Field(13, ge=0, le=16)
    """Fraction bits of a gain."""
    mosaic: bool | None = Field(None, examples=[True])
    """Whether it works on the Bayer mosaic. Default: if it stands before demosaic."""
    block: Literal[4, 8, 16, 32, 64] = 16
    """The side of a block, in pixels."""
    theta: float = Field(0.01, ge=0, le=0.999)
    """How different two neighbouring blocks must be to count as an edge. 0 is grey world."""
    slope: float | None = Field(None, ge=-4, le=4, examples=[-1.0])
    """The colour-temperature line, log2(G/B) = slope·log2(G/R) + intercept. Default: no line."""
    intercept: float = Field(0.0, ge=-16, le=16)
    """See `slope`. `bitisp calibrate awb` fits the line."""
    segment: tuple[Stops, Stops] = (-3.0, 3.0)
    """The part of the line that is used, as a range of log2(G/R)."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.segment[0] > self.segment[1]:
            raise ValueError(f"segment must rise, but is {list(self.segment)}")
        if self.slope is None and (self.intercept or self.segment != (-STOPS, STOPS)):
            raise ValueError("intercept and segment describe a line, which also needs a slope")
        return self

    @property
    def has_green_gain(self) -> bool:
        return self.gains is not None


class Awb(Stage[AwbParams]):
    name = "awb"
    Params = AwbParams
    usual_place = 50

    @classmethod
    def input_kinds(cls, params: AwbParams) -> tuple[Kind, ...]:
        if params.mosaic is None:
            return "rgb", "bayer"
        return ("bayer",) if params.mosaic else ("rgb",)

    def build(self) -> None:
        p, setting = self.params, self.setting
        self.gain_fmt = gain = Format.unsigned(4, p.frac_bits)
        red, *greens, blue = p.gains or (2 ** p.log2_gains[0], 2 ** p.log2_gains[1])
        slope = p.slope or 0.0
        norm = 1 + slope**2
        self.auto = setting("auto", FLAG, p.mode == "auto", "Use the estimated gains")
        self.manual = (
            setting("manual_r", gain, red, "Manual red gain", "gains"),
            setting("manual_b", gain, blue, "Manual blue gain", "gains"),
        )
        self.theta = setting("theta", THETA, p.theta, "Edge threshold")
        self.use_line = setting("use_line", FLAG, p.slope is not None, "Project on the line")
        self.slope = setting("slope", SLOPE, slope, "Slope s of the line")
        self.intercept = setting("intercept", LOG, p.intercept, "Intercept i of the line")
        self.weights = (
            setting("weight_r", WEIGHT, 1 / norm, "1 / (1 + s*s)"),
            setting("weight_b", WEIGHT, slope / norm, "s / (1 + s*s)"),
        )
        self.offset = setting("offset", LOG, -slope * p.intercept / norm, "-s*i / (1 + s*s)")
        self.segment = (
            setting("segment_min", LOG, p.segment[0], "Least log2 red gain on the line"),
            setting("segment_max", LOG, p.segment[1], "Greatest log2 red gain on the line"),
        )
        self._declare_greens(greens)
        if p.gains and any(p.log2_gains):
            self.notes.append("awb.log2_gains has no effect, as awb.gains gives the gains")
        self.statistic("gain_r", gain, "Estimated red gain")
        self.statistic("gain_b", gain, "Estimated blue gain")
        for channel in "rgb":
            self.statistic(f"sum_{channel}", SUM, f"Sum of {channel.upper()} over the blocks used")
        nodes = np.linspace(0, 1, (1 << SEGMENT_BITS) + 1)
        self.log2 = self.table("awb_log2", Format.unsigned(1, 14), np.log2(1 + nodes), "log2(1+x)")
        self.exp2 = self.table("awb_exp2", Format.unsigned(2, 15), 2**nodes, "2 to the power x")

    def _declare_greens(self, gains: list[float]) -> None:
        names: Sequence[str] = "g" * len(gains)
        if self.input.kind == "bayer":
            if self.params.mode == "auto":
                raise BitispError(
                    'awb on the mosaic has only manual gains: set awb.mode = "manual"'
                )
            self.phase, names, gains = self.pattern_setting(), SITES[1:3], gains or [1]
        elif len(gains) > 1:
            raise BitispError("awb.gains: RGB has three; four are for the mosaic (see awb.mosaic)")
        self.greens = [
            self.setting(f"manual_{name}", self.gain_fmt, value, "Green gain", "gains")
            for name, value in zip(names, gains * 2, strict=False)
        ]

    @property
    def adapts(self) -> bool:
        return bool(self.auto.raw)

    def readings(self) -> dict[str, int]:
        manual = {"gain_r": self.manual[0].raw, "gain_b": self.manual[1].raw}
        return super().readings() | manual | self.measured

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        gains: Sequence[Word] = self.manual
        if self.adapts:
            gains = [Word(self.readings()[name], self.gain_fmt) for name in ("gain_r", "gain_b")]
        if self.input.kind == "bayer":
            return [self.by_site(channels[0], operator.mul, [gains[0], *self.greens, gains[1]])]
        r, g, b = channels
        g = self.to_output(g * self.greens[0]) if self.greens else g
        return self.to_output(r * gains[0]), g, self.to_output(b * gains[1])

    def observe(self, frame: Frame, fx: Engine) -> None:
        if self.input.kind == "bayer":
            return
        blocks = self._block_sums(frame)
        flagged = self._on_edge(blocks, fx)
        sums = (blocks[:, flagged] if flagged.any() else blocks).reshape(3, -1).sum(axis=1)
        self.measured.update(zip(("sum_r", "sum_g", "sum_b"), sums.tolist(), strict=True))
        if sums.all() and frame.min() < self.input.full_scale:
            gains = self._estimate(fx(sums, SUM))
            self.measured.update(zip(("gain_r", "gain_b"), gains, strict=True))

    def _block_sums(self, frame: Frame) -> NDArray[np.int64]:
        """(3, rows, columns), leaving out the partial blocks at the right and bottom."""
        side = self.params.block
        rows, columns = frame.shape[0] // side, frame.shape[1] // side
        planes = np.moveaxis(frame[: rows * side, : columns * side], -1, 0)
        bands = planes.reshape(3, rows, side, columns * side).sum(axis=2, dtype=np.uint32)
        return bands.reshape(3, rows, columns, side).sum(axis=3, dtype=np.int64)

    def _on_edge(self, blocks: NDArray[np.int64], fx: Engine) -> NDArray[np.bool_]:
        """Flag both blocks of each pair for which |c − l|² ≥ θ·|(c + l)/2|²."""
        flagged = np.zeros(blocks.shape[1:], bool)
        if not flagged[:, 1:].size:
            return flagged
        sum_bits = self.input.bits + 2 * (self.params.block.bit_length() - 1)
        means = fx(blocks, Format.unsigned(sum_bits)).scaled(MEAN_BITS - sum_bits)
        means = means.requantise(Format.unsigned(MEAN_BITS), "floor")
        here, left = means[:, :, 1:], means[:, :, :-1]

        def length_squared(v: Fixed) -> Fixed:
            squares = v * v
            return squares[0] + squares[1] + squares[2]

        distance = length_squared(here - left)
        size = length_squared(here + left).scaled(-2)
        size = size.requantise(Format.unsigned(2 * MEAN_BITS + 2), "floor")
        edge = (distance - size * self.theta).raw >= 0
        edge &= (distance.raw > 0) | (self.theta.raw == 0)
        flagged[:, 1:] |= edge
        flagged[:, :-1] |= edge
        return flagged

    def _estimate(self, sums: Fixed) -> list[int]:
        """The raw red and blue gains. The block count cancels, so nothing is divided."""
        fx = type(sums)
        exponent, mantissa = sums.normalised(MANTISSA_BITS)
        logs = mantissa.scaled(SEGMENT_BITS).interpolate(self.log2)
        logs = logs + fx(exponent, Format.unsigned(6))
        red, blue = ((logs[1:2] - logs[c : c + 1]).requantise(LOG) for c in (0, 2))
        if self.use_line.raw:
            red = (fx.dot((red, blue), self.weights) + self.offset).requantise(LOG)
            red = fx(red.raw.clip(self.segment[0].raw, self.segment[1].raw), LOG)
            blue = (red * self.slope + self.intercept).requantise(LOG)
        limit = STOPS << LOG.frac_bits
        whole, fraction = fx(np.clip([red.raw[0], blue.raw[0]], -limit, limit), LOG).split()
        power = fraction.scaled(SEGMENT_BITS).interpolate(self.exp2)
        gains = power.shifted(whole, self.gain_fmt._replace(frac_bits=self.params.frac_bits + 1))
        return [int(gain) for gain in gains.requantise(self.gain_fmt).raw]
