"""Noise reduction on the mosaic: a mean of the neighbours whose surroundings look alike."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bitisp.fixed import Fixed, Format, Word, distance, minimum, sum_of
from bitisp.neighbourhood import Neighbourhood, Window
from bitisp.params import Rounded, Windowed
from bitisp.stage import Stage
from bitisp.video import SAME_COLOUR

WEIGHT = Format.unsigned(2, 4)
UNLIKE = Word(34, WEIGHT)  # the mean difference, in σ, at which a neighbour no longer counts
LOG_BITS = 4


class DenoiseParams(Rounded, Windowed):
    """Average each pixel with those of its neighbours that differ by no more than noise."""

    shot: float = Field(0.0001, ge=0, le=0.06)
    """The noise's variance is shot·x + read², with x as a share of full scale."""
    read: float = Field(0.0005, ge=0, le=0.06)
    """See `shot`. `bitisp calibrate noise` measures both."""
    strength: float = Field(1, ge=0, le=8)
    """The noise is taken to be this many times as strong."""


class Denoise(Stage[DenoiseParams]):
    name = "denoise"
    Params = DenoiseParams
    usual_place = 16
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)
    margin = 3

    def build(self) -> None:
        p, bits, top = self.params, self.input.bits, self.input.full_scale
        shot, read = p.shot * p.strength**2 * top, (p.read * p.strength * top) ** 2
        self.shot = self.setting(
            "shot", Format.unsigned(bits - 4, 21 - bits), shot, "Variance for each code of signal"
        )
        self.floor = self.setting(
            "floor", Format.unsigned(2 * bits - 8, 4), read, "Variance in the dark", "read"
        )
        self.variance_fmt = Format.unsigned(2 * bits - 3, 4)
        octave, step = np.divmod(np.arange(self.variance_fmt.width << LOG_BITS), 1 << LOG_BITS)
        variance = 2.0**octave * (1 + (step + 0.5) / (1 << LOG_BITS)) * self.variance_fmt.step
        fmt = Format.unsigned(2, bits + 3)
        scales = np.minimum(16 / (9 * np.sqrt(variance)), fmt.max_raw * fmt.step)
        self.scales = self.table("denoise_scale", fmt, scales, "16 / (9 sigma), by log2 variance")
        totals = 1 + np.arange((8 << WEIGHT.frac_bits) + 1) * WEIGHT.step
        self.shares = self.table(
            "denoise_share", Format.unsigned(1, 16), 1 / totals, "1 / (1 + the sum of the weights)"
        )

    def neighbourhoods(self, *channels: Neighbourhood) -> Iterator[Fixed]:
        (w,) = channels
        variance = (_mean(w) * self.shot + self.floor).requantise(self.variance_fmt, "floor")
        scale = variance.lookup(self.scales, variance.rough_log2(LOG_BITS).raw).scaled(-4)
        weights = []
        for offset in SAME_COLOUR:
            sigmas = (_patch_distance(w, offset) * scale).requantise(WEIGHT)
            weights.append(minimum((UNLIKE - sigmas).requantise(WEIGHT), 1))
        pulls = ((w[at] - w[0, 0]) * each for at, each in zip(SAME_COLOUR, weights, strict=True))
        share = scale.lookup(self.shares, sum_of(*weights).raw)
        yield self.to_output(w[0, 0] + sum_of(*pulls) * share)


def _mean(w: Window) -> Fixed:
    """Of the pixel's own colour, weighted 1 2 1 each way."""
    wide = w.grown(0, 2)
    columns = w.around(wide[-2, 0] + wide[2, 0] + wide[0, 0].scaled(1))
    return (columns[0, -2] + columns[0, 2] + columns[0, 0].scaled(1)).scaled(-4)


def _patch_distance(w: Window, offset: tuple[int, int]) -> Fixed:
    """The sum of the nine differences between the patches around a pixel and a neighbour."""
    around = w.grown(1, 1)
    apart = w.around(distance(around[0, 0], around[offset])).grown(0, 1)
    columns = w.around(sum_of(*(apart[dy, 0] for dy in (-1, 0, 1))))
    return sum_of(*(columns[0, dx] for dx in (-1, 0, 1)))
