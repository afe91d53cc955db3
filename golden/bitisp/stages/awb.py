"""White balance: an estimate of the light from a frame's blocks, and the gains that cancel it."""

import operator
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bitisp.blocks import block_sums as blocks
from bitisp.blocks.block_sums import CELLS, SEGMENT_BITS
from bitisp.blocks.edge_frames import nearly_edges
from bitisp.blocks.smoothing import Smoother
from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed, Format, Word
from bitisp.params import AnyCase, Mode, Rounded, Smoothed
from bitisp.stage import FLAG, Stage
from bitisp.video import SITES, Frame, Kind

STOPS = 3  # gains span 2**-STOPS to 2**STOPS
LOG = Format.signed(5, 12)
WEIGHT = Format.signed(1, 16)
SLOPE = Format.signed(3, 14)
THETA = Format.unsigned(0, 17)
BLOCK_WEIGHT = Format.unsigned(1, 15)

Stops = Annotated[float, Field(ge=-STOPS, le=STOPS)]
Gain = Annotated[float, Field(ge=0, le=16)]
Method = Literal["edges", "power", "learned"]


class AwbParams(Rounded, Smoothed):
    """White balance: multiply red and blue so that the scene's light comes out grey."""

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
    method: Annotated[Method, AnyCase] = "edges"
    """The light is the mean of the blocks on "edges", their fourth-"power" mean, or a mean with
    "learned" weights."""
    file: Path | None = Field(None, examples=["awb.csv"])
    """The weights that `bitisp calibrate awb --learn` wrote, or a ROM file. It sets `method`."""
    keep_white: bool = False
    """Raise all gains until none is below 1, so that clipped white stays white."""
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

    @property
    def estimate(self) -> Method:
        return "learned" if self.file else self.method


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
        has_line = p.slope is not None and not p.file
        self.use_line = setting("use_line", FLAG, has_line, "Project on the line")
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
        smooth = LOG._replace(frac_bits=20)
        self.smoother = Smoother(self, smooth) if p.is_smoothed else None
        self.sum_fmt = Format.unsigned(40 if p.estimate == "edges" else 58)
        self.statistic("gain_r", gain, "Estimated red gain")
        self.statistic("gain_b", gain, "Estimated blue gain")
        for channel in "rgb":
            doc = f"Sum of {channel.upper()} over the blocks used"
            self.statistic(f"sum_{channel}", self.sum_fmt, doc)
        nodes = np.linspace(0, 1, (1 << SEGMENT_BITS) + 1)
        self.log2 = self.table("awb_log2", Format.unsigned(1, 14), np.log2(1 + nodes), "log2(1+x)")
        self.exp2 = self.table("awb_exp2", Format.unsigned(2, 15), 2**nodes, "2 to the power x")
        if p.estimate == "learned":
            self._declare_weights()
        if p.gains and any(p.log2_gains):
            self.notes.append(
                f"{self.name}.log2_gains has no effect, as {self.name}.gains gives the gains"
            )

    def _declare_weights(self) -> None:
        weights = np.ones(CELLS * CELLS)
        if file := self.params.file:
            from bitisp.io.grids import load_grid

            weights, self.notes = load_grid(f"{self.name}.file", file, BLOCK_WEIGHT, (CELLS, CELLS))
            if self.params.slope is not None:
                self.notes.append(
                    f"{self.name}.slope has no effect, as {self.name}.file knows the lights"
                )
        doc = f"A block's weight, in {CELLS} rows by log2(G/R) and columns by log2(G/B)"
        self.block_weights = self.table("awb", BLOCK_WEIGHT, weights.ravel(), doc)

    def _declare_greens(self, gains: list[float]) -> None:
        names: Sequence[str] = "g" * len(gains)
        if self.input.kind == "bayer":
            self.phase, names, gains = self.pattern_setting(), SITES[1:3], gains or [1]
        elif len(gains) > 1:
            raise BitispError(
                f"{self.name}.gains: RGB has three; four are for the mosaic "
                f"(see {self.name}.mosaic)"
            )
        self.greens = [
            self.setting(f"manual_{name}", self.gain_fmt, value, "Green gain", "gains")
            for name, value in zip(names, gains * 2, strict=False)
        ]

    @property
    def adapts(self) -> bool:
        return bool(self.auto.raw)

    def readings(self) -> dict[str, int]:
        manual = {"gain_r": self.manual[0].raw, "gain_b": self.manual[1].raw}
        return {name: self.measured.get(name, manual.get(name, 0)) for name in self.statistics}

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        gains = self._gains()
        if self.input.kind == "bayer":
            return [self.by_site(channels[0], operator.mul, gains)]
        pairs = zip(channels, gains, strict=True)
        return [v if gain.value == 1 else self.to_output(v * gain) for v, gain in pairs]

    def _gains(self) -> list[Word]:
        """Of each channel, or of each site."""
        fmt, one = self.gain_fmt, 1 << self.gain_fmt.frac_bits
        red, blue = (gain.raw for gain in self.manual)
        if self.adapts:
            red, blue = (self.readings()[name] for name in ("gain_r", "gain_b"))
        gains = [red, *([green.raw for green in self.greens] or [one]), blue]
        if self.params.keep_white:
            least = min(one, *gains)
            gains = [min(g * one // least, fmt.max_raw) if least else fmt.max_raw for g in gains]
        return [Word(gain, fmt) for gain in gains]

    def observe(self, frame: Frame, fx: Engine) -> None:
        sums = self._weighed(frame, fx).reshape(3, -1).sum(axis=1, dtype=np.int64)
        self.measured.update(zip(("sum_r", "sum_g", "sum_b"), sums.tolist(), strict=True))
        if sums.all() and frame.min() < self.input.full_scale:
            gains = self._estimate(fx(sums, self.sum_fmt))
            self.measured.update(zip(("gain_r", "gain_b"), gains, strict=True))

    def _weighed(self, frame: Frame, fx: Engine) -> blocks.Words:
        """What each block that is used adds to the frame's R, G and B."""
        side = self.params.block
        if not (sums := blocks.block_sums(frame, self.input, side)).size:
            return sums
        means = blocks.block_means(sums, self.input, side, fx)
        if self.params.estimate == "edges":
            return sums[:, blocks.on_edge(means, self.theta)]
        if self.params.estimate == "power":
            addends = blocks.fourth_powers(means)
        else:
            addends = means * fx.lookup(self.block_weights, blocks.weight_cells(means, self.log2))
        return addends.raw[:, blocks.is_telling(frame, self.input, side, means)]

    def _estimate(self, sums: Fixed) -> list[int]:
        """The raw red and blue gains. The block count cancels, so nothing is divided."""
        fx, root = type(sums), -2 if self.params.estimate == "power" else 0
        red, blue = (x.scaled(root).requantise(LOG) for x in blocks.log_ratios(sums, self.log2))
        if self.use_line.raw:
            red = (fx.dot((red, blue), self.weights) + self.offset).requantise(LOG)
            red = fx(red.raw.clip(self.segment[0].raw, self.segment[1].raw), LOG)
            blue = (red * self.slope + self.intercept).requantise(LOG)
        stops = fx([red.raw[0], blue.raw[0]], LOG)
        if self.smoother:
            stops = self.smoother.follow(self, stops).requantise(LOG, "floor")
        limit = STOPS << LOG.frac_bits
        whole, fraction = fx(stops.raw.clip(-limit, limit), LOG).split()
        power = fraction.scaled(SEGMENT_BITS).interpolate(self.exp2)
        gains = power.shifted(whole, self.gain_fmt._replace(frac_bits=self.params.frac_bits + 1))
        return [int(gain) for gain in gains.requantise(self.gain_fmt).raw]

    @property
    def colour_block(self) -> int:
        return self.params.block

    def hard_frames(
        self, rng: np.random.Generator, size: tuple[int, int], top: int
    ) -> Iterator[Any]:
        theta = round(self.params.theta / THETA.step) * THETA.step
        for octaves in [10] * 6 + [1] * 2:
            yield nearly_edges(rng, size, top, self.params.block, theta, octaves)
