"""Demosaicing, by linear filters or along the picture's edges."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np

from bitisp.blocks.directional import REACH, Directions
from bitisp.blocks.roots import Roots
from bitisp.fixed import Fixed, Format, Word
from bitisp.neighbourhood import Window
from bitisp.params import AnyCase, Rounded, Windowed
from bitisp.stage import Lookalike, Stage
from bitisp.video import Video

# In sixteenths, for: the centre; the pairs one step away across and down; the four diagonal
# neighbours; the pairs two steps away across and down.
KERNELS: dict[str, dict[str, tuple[int, ...]]] = {
    "malvar": {
        "green": (8, 4, 4, 0, -2, -2),
        "across": (10, 8, 0, -2, -2, 1),
        "down": (10, 0, 8, -2, 1, -2),
        "opposite": (12, 0, 0, 4, -3, -3),
    },
    "bilinear": {"green": (0, 4, 4), "across": (0, 8), "down": (0, 0, 8), "opposite": (0, 0, 0, 4)},
}
# How R, G and B are found at a red site, a green on a red row, a green on a blue row, a blue site.
RECIPES = (
    ("own", "green", "opposite"),
    ("across", "own", "down"),
    ("down", "own", "across"),
    ("opposite", "green", "own"),
)
WEIGHT = Format.signed(0, 4)


Site = tuple[slice, slice]
Method = Literal["malvar", "bilinear", "directional"]


class DemosaicParams(Rounded, Windowed):
    """Bayer mosaic to RGB."""

    method: Annotated[Method, AnyCase] = "malvar"
    """One of "malvar", the Malvar-He-Cutler 5×5 filters; "bilinear", which is 3×3; or
    "directional", which is the best once awb has balanced the mosaic."""


class Demosaic(Stage[DemosaicParams]):
    name = "demosaic"
    Params = DemosaicParams
    usual_place = 20
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)
    margin = 2

    def build(self) -> None:
        self.output = Video(self.input.bits)
        self.phase = self.pattern_setting()
        if self.params.method == "bilinear":
            self.margin = 1
        elif self.params.method == "directional":
            self.margin = REACH + 1
            self.roots, self.directions = Roots(self), Directions(self)

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        (padded,) = channels
        height, width = (side - 2 * self.margin for side in padded.raw.shape)
        mosaic, out = Window(padded, (height, width)), np.empty((3, height, width), np.uint16)
        colours = self._directional if self.params.method == "directional" else self._linear
        for here, values in colours(mosaic):
            for plane, value in zip(out, values, strict=True):
                plane[here] = value.raw
        return [type(padded)(plane, self.output.fmt) for plane in out]

    def _linear(self, mosaic: Window) -> Iterator[tuple[Site, list[Fixed]]]:
        kernels = KERNELS[self.params.method]
        for here, recipe, taps in self._sites(mosaic, self.margin):
            yield (
                here,
                [
                    taps[0] if kernel == "own" else self.to_output(_filter(taps, kernels[kernel]))
                    for kernel in recipe
                ],
            )

    def _directional(self, mosaic: Window) -> Iterator[tuple[Site, list[Fixed]]]:
        """Red and blue differ from green as they do, on average, at their nearest sites."""
        roots = mosaic.around(self.roots.of(mosaic.padded))
        differences = mosaic.around(self.directions.difference(roots.grown(1, 1)))
        for here, recipe, taps in self._sites(differences, 1):
            green = roots[0, 0][here]
            if recipe[1] != "own":
                green += taps[0]
            colours = []
            for kernel in recipe:
                if kernel == "own":
                    colours.append(mosaic[0, 0][here])
                    continue
                root = (
                    green
                    if kernel == "green"
                    else green - _filter(taps, KERNELS["bilinear"][kernel])
                )
                colours.append(
                    self.roots.squared(root.requantise(self.roots.fmt, self.output_rounding))
                )
            yield here, colours

    def _sites(self, w: Window, margin: int) -> Iterator[tuple[Site, Sequence[str], list[Fixed]]]:
        """For each site: where it is, its recipe, and the sums that kernels weigh there."""
        quarters = [[w.padded[y::2, x::2] for x in (0, 1)] for y in (0, 1)]
        for site, recipe in enumerate(RECIPES):
            row, column = divmod(site ^ self.phase.raw, 2)
            shape = (w.shape[0] + 1 - row) // 2, (w.shape[1] + 1 - column) // 2
            if all(shape):
                taps = _taps(quarters, margin, row, column, *shape)
                yield np.s_[row::2, column::2], recipe, taps

    @property
    def is_linear(self) -> bool:
        return self.params.method != "directional"

    def lookalikes(self) -> Iterator[Lookalike]:
        yield from super().lookalikes()
        yield from self.others("method", KERNELS, "method", "is {}, not {}")


def _taps(
    quarters: list[list[Fixed]], margin: int, row: int, column: int, height: int, width: int
) -> list[Fixed]:
    """For every second pixel from (row, column)."""

    def at(dy: int, dx: int) -> Fixed:
        top, y = divmod(margin + row + dy, 2)
        left, x = divmod(margin + column + dx, 2)
        return quarters[y][x][top : top + height, left : left + width]

    def pair(dy: int, dx: int) -> Fixed:
        return at(-dy, -dx) + at(dy, dx)

    near = [at(0, 0), pair(0, 1), pair(1, 0), pair(1, 1) + pair(1, -1)]
    return near if margin == 1 else [*near, pair(0, 2), pair(2, 0)]


def _filter(taps: list[Fixed], kernel: tuple[int, ...]) -> Fixed:
    used = [i for i, weight in enumerate(kernel) if weight]
    return taps[0].dot([taps[i] for i in used], [Word(kernel[i], WEIGHT) for i in used])
