"""Expansion of a sensor's piecewise-linear codes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import Field

from bitisp.errors import BitispError
from bitisp.fixed import Engine, Fixed, choose, is_less, maximum, quotient, select
from bitisp.params import Params
from bitisp.stage import Stage, once_a_frame
from bitisp.video import AnyDepth, Kind

LEVELS = 5
"""Of the bisection that finds a code's segment."""
POINTS = 2**LEVELS + 1
Point = tuple[int, int]


class DecompandParams(Params):
    """Expand an HDR sensor's companded codes to linear ones."""

    points: tuple[Point, ...] | None = Field(None, examples=[[[0, 0], [128, 32], [255, 255]]])
    """2 to 33 pairs [in, out], in codes, joined by straight lines. The curve is flat beyond both
    ends. Default: one line from black to full scale."""
    out_bits: AnyDepth | None = Field(None, examples=[20])
    """Output depth, up to 24. Default: the input depth."""
    mosaic: bool | None = Field(None, examples=[True])
    """Whether it works on the Bayer mosaic. Default: if it stands before demosaic."""


class Decompand(Stage[DecompandParams]):
    name = "decompand"
    Params = DecompandParams
    usual_place = 5
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)
    channels_alike = True
    expands = True

    @classmethod
    def input_kinds(cls, params: DecompandParams) -> tuple[Kind, ...]:
        if params.mosaic is None:
            return "bayer", "rgb"
        return ("bayer",) if params.mosaic else ("rgb",)

    def build(self) -> None:
        self.output = replace(self.input, bits=self.params.out_bits or self.input.bits)
        line = (0, 0), (self.input.full_scale, self.output.full_scale)
        self.points = line if self.params.points is None else self.params.points
        self._check_points()
        self.ins, self.outs = [], []
        for n, (x, y) in enumerate([*self.points, *self.points[-1:] * (POINTS - len(self.points))]):
            self.ins.append(self.setting(f"in_{n}", self.input.fmt, x, f"Input of point {n}"))
            self.outs.append(self.setting(f"out_{n}", self.output.fmt, y, f"Output of point {n}"))

    def _check_points(self) -> None:
        key = f"{self.name}.points"
        if not 2 <= len(self.points) <= POINTS:
            raise BitispError(f"{key}: give 2 to {POINTS} points, not {len(self.points)}")
        sides = ("input", self.input, "`bits`"), ("output", self.output, f"{self.name}.out_bits")
        for point in self.points:
            for code, (side, video, depth) in zip(point, sides, strict=True):
                if not 0 <= code <= video.full_scale:
                    raise BitispError(
                        f"{key}: the {side} of {[*point]} is outside 0 to {video.full_scale}, "
                        f"the codes of {video.bits} bits; see {depth}"
                    )
        for a, b in pairwise(self.points):
            if b[0] <= a[0]:
                raise BitispError(f"{key}: the inputs must rise, but {[*b]} follows {[*a]}")
        if falls := [f"from {[*a]} to {[*b]}" for a, b in pairwise(self.points) if b[1] < a[1]]:
            self.notes.append(f"{key}: the output falls {falls[0]}")

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        return [self._curve(type(v)).take(v) for v in channels]

    @once_a_frame
    def _curve(self, fx: Engine) -> Fixed:
        """The mean of a segment's two outputs, each weighted by the distance to the other end."""
        v = fx.counting(1 << self.input.bits)
        n = self._segment(v)
        (x0, x1), (y0, y1) = (
            (choose(n, *codes[:-1]), choose(n, *codes[1:])) for codes in (self.ins, self.outs)
        )
        # Beyond an end, all the weight is on that end. The sum is never 0, in any order of points.
        w0, w1 = select(is_less(x0, v), maximum(x1 - v, 0), 1), maximum(v - x0, 0)
        return self.to_output(
            quotient(y0 * w0 + y1 * w1, w0 + w1, self.output.fmt._replace(frac_bits=1))
        )

    def _segment(self, v: Fixed) -> Fixed:
        n = is_less(self.ins[POINTS // 2], v)
        for level in reversed(range(LEVELS - 1)):
            n = n + n + is_less(choose(n, *self.ins[1 << level :: 2 << level]), v)
        return n

    def hard_frames(
        self, rng: np.random.Generator, size: tuple[int, int], top: int
    ) -> Iterator[Any]:
        """Each knee and its neighbours, and codes from every segment, however short."""
        knees = np.array([x for x, _ in self.points]) * top // self.input.full_scale
        shape = (*size, 3)
        yield (rng.choice(knees, shape) + rng.integers(-1, 2, shape)).clip(0, top)
        segment = rng.integers(1, len(knees), shape)
        yield rng.integers(knees[segment - 1], knees[segment], endpoint=True)
