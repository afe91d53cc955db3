"""Local tone mapping: each pixel's gain, from a grid of the previous frame's histograms."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import log2
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bitisp.blocks.smoothing import Smoother
from bitisp.fixed import Engine, Fixed, Format, Table, Word, clamp, maximum
from bitisp.fixed.matrix import constant_rows
from bitisp.neighbourhood import Neighbourhood, grid_centres
from bitisp.params import Depth, Smoothed
from bitisp.reference.local_tone import COLUMNS, NODES, ROWS, STOPS_APART, blurred
from bitisp.reference.tone import LUMINANCE
from bitisp.stage import Stage
from bitisp.strips import STRIP_PIXELS
from bitisp.video import Frame, Video

FRAC = 10
LOG = Format.unsigned(4, FRAC)  # of luminance: in stops, or in nodes
STOPS = Format.signed(4, FRAC)
STATE = Format.signed(4, FRAC + 4)
PLACE = Format.unsigned(4, 8)  # among the cells' centres
CURVE_BITS = 3  # the curve has eight entries to a stop
HALF = Word(1, Format.unsigned(0, 1))
NODES_A_STOP = Word(3, Format.unsigned(0, 2))
STOPS_A_NODE = Word(round(STOPS_APART * 2**15), Format.unsigned(1, 15))


class LocalToneParams(Smoothed):
    """Compress the light on a scene of up to 16 bits, and keep the detail in it."""

    key: float = Field(0.18, ge=0.01, le=0.9)
    """What the scene's log-average becomes, as a share of full scale."""
    compression: float = Field(0.75, ge=0, le=1.5)
    """The contrast that is left to the light, as an exponent. Less compresses more."""
    detail: float = Field(1.25, ge=0, le=3)
    """The exponent of what lies within the light. 1 keeps it as it is."""
    out_bits: Depth | None = Field(None, examples=[10])
    """Output depth. Default: the input depth, or 10 when that is above 12."""


class LocalTone(Stage[LocalToneParams]):
    name = "local_tone"
    Params = LocalToneParams
    usual_place = 35
    depths = (8, 10, 12, 14, 16)
    compresses = True

    def build(self) -> None:
        p, bits, exponent = self.params, self.input.bits, Format.unsigned(2, FRAC)
        self.output = Video(p.out_bits or (bits if bits <= 12 else 10))
        self.key = self.setting("key", STOPS, log2(p.key / (1 - p.key)), "log2(key / (1 - key))")
        self.compression = self.setting("compression", exponent, p.compression, "Of the base")
        self.detail = self.setting("detail", exponent, p.detail, "Gain of the detail, in stops")
        self.smoother = Smoother(self, STATE)
        self.statistic("mean", LOG, "Mean log2 of the luminance")
        self.first_mean = Word(round(log2(0.18 * min(self.input.full_scale, 1023)) * 2**FRAC), LOG)

        (self.weights,) = constant_rows([LUMINANCE], Format.unsigned(0, 17))
        self.luminance_fmt = Format.unsigned(bits, 8)
        self.scaled_fmt = Format.unsigned(bits + 16, 1)
        x, odds = np.arange(1 << FRAC) / (1 << FRAC), 2 ** np.linspace(-16, 16, 257)
        self.log2 = self.table(
            "local_tone_log2", Format.unsigned(0, FRAC), np.log2(1 + x), "log2(1+x)"
        )
        self.exp2 = self.table("local_tone_exp2", Format.unsigned(1, 14), 2**x, "2 to the power x")
        curve = np.log2(self.output.full_scale * odds / (1 + odds))
        self.curve = self.table("local_tone_curve", STOPS, curve, "log2 of the output, by log2 u")

    @property
    def adapts(self) -> bool:
        return True

    def _level(self, channels: Sequence[Fixed]) -> tuple[Fixed, Fixed]:
        """log2 of the luminance: in stops, and in nodes."""
        fx = type(channels[0])
        luminance = fx.dot(channels, self.weights).requantise(self.luminance_fmt, "floor")
        exponent, mantissa = maximum(luminance, 1).normalised(FRAC)
        stops = fx.lookup(self.log2, mantissa.raw) + fx(exponent, Format.unsigned(4))
        return stops, (stops * NODES_A_STOP).requantise(LOG)

    def neighbourhoods(self, *channels: Neighbourhood) -> Iterator[Fixed]:
        rgb = [w[0, 0] for w in channels]
        _, z = self._level(rgb)
        (column, across), (row, down) = (
            clamp(place - HALF, 0, cells - 1).requantise(PLACE, "floor").split()
            for place, cells in zip(
                channels[0].on_grid(COLUMNS, ROWS), (COLUMNS, ROWS), strict=True
            )
        )
        gains = self._gains(type(z))
        corners = [
            z.interpolate(gains, ((row + y) * (COLUMNS + 1) + column + x) * NODES)
            for y, x in product((0, 1), repeat=2)
        ]
        above, below = (across.mix(corners[i], corners[i + 1], STOPS) for i in (0, 2))
        gain = down.mix(above, below, STOPS)
        whole, fraction = gain.split()
        power = gain.lookup(self.exp2, fraction.raw)
        return (self.to_output((v * power).shifted(whole, self.scaled_fmt)) for v in rgb)

    def _gains(self, fx: Engine) -> Table:
        """In stops, at each node. A last row and column, which get no weight, are added."""
        unmeasured = np.append(self.first_mean.raw << 4, np.zeros(ROWS * COLUMNS * NODES, int))
        state = fx(self.measured.get("smoothed", unmeasured), STATE).requantise(STOPS, "floor")
        mean, offset = state[:1], (state[1:] * STOPS_A_NODE).requantise(STOPS)
        nodes = fx(np.tile(np.arange(NODES), ROWS * COLUMNS), Format.unsigned(4))
        level = (nodes * STOPS_A_NODE).requantise(Format.unsigned(5, FRAC))
        odds = ((level + offset - mean) * self.compression + self.key).requantise(STOPS)
        shown = (odds + 16).scaled(CURVE_BITS).interpolate(self.curve)
        gains = (shown - level - offset * self.detail).requantise(STOPS)
        padded = np.pad(gains.raw.reshape(ROWS, COLUMNS, NODES), [(0, 1), (0, 1), (0, 0)])
        return Table("gains", STOPS, padded.ravel().astype(np.int64), trusted=True)

    def observe(self, frame: Frame, fx: Engine) -> None:
        counts, total = self._gathered(frame, fx)
        pixels = frame.shape[0] * frame.shape[1]
        near = np.pad(blurred(counts), [(0, 0), (0, 0), (1, 1)])
        below, here, above = near[..., :-2], near[..., 1:-1], near[..., 2:]
        share = (np.abs(above - below) << FRAC) // np.maximum(below + here + above, 2 * pixels)
        offsets = np.sign(above - below) * np.minimum(share, (1 << FRAC) - 1)
        self.measured["mean"] = total // pixels
        self.smoother.follow(self, fx(np.append(self.measured["mean"], offsets), STOPS))

    def _gathered(self, frame: Frame, fx: Engine) -> tuple[NDArray[Any], int]:
        """Each cell's histogram, in which a pixel is shared by two nodes; and the sum of logs."""
        (height, width), size = frame.shape[:2], ROWS * COLUMNS * NODES
        rows, columns = (
            grid_centres(fx, *each).split()[0] for each in ((height, ROWS), (width, COLUMNS))
        )
        counts, total, step = np.zeros(size, np.int64), 0, 1 + STRIP_PIXELS // width
        for top in range(0, height, step):
            strip = np.moveaxis(frame[top : top + step], -1, 0)
            stops, z = self._level([fx(c, self.input.fmt) for c in strip])
            node, upper = z.split()
            bins = ((rows[top : top + step, None] * COLUMNS + columns) * NODES + node).ravel()
            uppers = np.bincount(bins, upper.raw.ravel(), size).astype(np.int64)
            counts += (np.bincount(bins, minlength=size) << FRAC) - uppers + np.roll(uppers, 1)
            total += int(stops.raw.sum(dtype=np.int64))
        return counts.reshape(ROWS, COLUMNS, NODES), total
