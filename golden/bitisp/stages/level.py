"""Level stretch between two percentiles of the previous frame's histogram."""

from collections.abc import Sequence
from math import ceil
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bitisp.blocks.smoothing import Smoother
from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed, Format, Word
from bitisp.params import Mode, Rounded, Smoothed
from bitisp.stage import FLAG, Stage
from bitisp.video import Frame

MILLION = 1_000_000
SHARE = Format.unsigned(20)  # parts per million, in which 0.1% is exact


class LevelParams(Rounded, Smoothed):
    """Stretch the levels between a black point α and a white point β."""

    mode: Mode = "auto"
    """Either "auto", which follows the histogram, or "manual", which uses `black` and `white`."""
    low: float = Field(0.001, ge=0, le=1)
    """The share of samples at or below α, in steps of one millionth."""
    high: float = Field(0.999, ge=0, le=1)
    """The share of samples at or below β."""
    black: int = Field(0, ge=0)
    """α in manual mode, and for the first frame."""
    white: int | None = Field(None, ge=0, examples=[255])
    """β in manual mode, and for the first frame. Default: full scale."""
    frac_bits: int | None = Field(None, ge=0, le=18, examples=[8])
    """Fraction bits of the gain. Default: two more than the input depth."""
    max_gain: float | None = Field(None, ge=1, le=256, examples=[4])
    """The most that automatic mode stretches by. Default: no limit."""

    @property
    def has_max_gain(self) -> bool:
        return self.max_gain is not None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) must not be above high ({self.high})")
        return self


class Level(Stage[LevelParams]):
    name = "level"
    Params = LevelParams
    usual_place = 40
    channels_alike = True

    def build(self) -> None:
        p, code = self.params, self.input.fmt
        white = self.input.full_scale if p.white is None else p.white
        self.auto = self.setting("auto", FLAG, p.mode == "auto", "Follow the histogram")
        self.low = self.setting(
            "low", SHARE, p.low * MILLION, "Share below alpha, per million", most=MILLION
        )
        self.high = self.setting(
            "high", SHARE, p.high * MILLION, "Share below beta, per million", most=MILLION
        )
        self.black = self.setting("black", code, p.black, "Manual black point")
        self.white = self.setting("white", code, white, "Manual white point")
        self.least_span = None
        if p.max_gain:
            span = ceil(self.input.full_scale / p.max_gain)
            self.least_span = self.setting("least_span", code, span, "Full scale / max_gain")
        smooth = Format.unsigned(self.input.bits, 12)
        self.smoother = Smoother(self, smooth) if p.is_smoothed else None
        self.statistic("alpha", code, "Black point of the last whole frame")
        self.statistic("beta", code, "White point of the last whole frame")
        frac_bits = self.input.bits + 2 if p.frac_bits is None else p.frac_bits
        self.gain_fmt = Format.unsigned(self.input.bits, frac_bits)
        if p.black > white:
            raise BitispError(f"{self.name}.black: {p.black} is above {self.name}.white, {white}")

    @property
    def adapts(self) -> bool:
        return bool(self.auto.raw)

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        alpha, beta = self.black.raw, self.white.raw
        if self.adapts and self.measured:
            alpha, beta = self.measured["black"], self.measured["white"]
            if self.least_span:  # α gives way first, so that a dim scene keeps its shadows
                beta = max(beta, self.least_span.raw)
                alpha = min(alpha, beta - self.least_span.raw)
        if beta <= alpha:
            return channels
        # Rounded up, so that β itself reaches full scale.
        scale = self.input.full_scale << self.gain_fmt.frac_bits
        gain = Word(-(-scale // (beta - alpha)), self.gain_fmt)
        return [self.to_output((v - alpha) * gain) for v in channels]

    def observe(self, frame: Frame, fx: Engine) -> None:
        samples = frame.ravel("K")
        chunks = np.array_split(samples, 1 + samples.size // (1 << 16))
        histogram = sum(np.bincount(c, minlength=1 << self.input.bits) for c in chunks)
        at_or_below = np.cumsum(histogram) * MILLION
        for name, share in (("alpha", self.low), ("beta", self.high)):
            self.measured[name] = int(np.searchsorted(at_or_below, share.raw * samples.size))
        points = fx([self.measured["alpha"], self.measured["beta"]], self.input.fmt)
        if self.smoother:
            points = self.smoother.follow(self, points).requantise(self.input.fmt, "floor")
        self.measured["black"], self.measured["white"] = points.raw.tolist()
