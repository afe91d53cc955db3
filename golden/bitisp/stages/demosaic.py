"""Demosaicing: bilinear, which Malvar, He and Cutler correct by the known colour's gradient."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np

from bitisp.fixed import Fixed, Format, Word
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


class DemosaicParams(Rounded, Windowed):
    """Bayer mosaic to RGB."""

    method: Annotated[Literal["malvar", "bilinear"], AnyCase] = "malvar"
    """Either "malvar", the Malvar-He-Cutler 5×5 filters, or "bilinear", which is 3×3."""


class Demosaic(Stage[DemosaicParams]):
    name = "demosaic"
    Params = DemosaicParams
    usual_place = 20
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)
    margin = 2

    def build(self) -> None:
        self.output = Video(self.input.bits)
        self.margin = 1 if self.params.method == "bilinear" else 2
        self.phase = self.pattern_setting()

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        (padded,) = channels
        height, width = (side - 2 * self.margin for side in padded.raw.shape)
        out = np.empty((3, height, width), np.uint16)
        kernels = KERNELS[self.params.method]
        quarters = [[padded[y::2, x::2] for x in (0, 1)] for y in (0, 1)]
        for site, recipe in enumerate(RECIPES):
            row, column = divmod(site ^ self.phase.raw, 2)
            places = out[:, row::2, column::2]
            if places.size:
                taps = self._taps(quarters, row, column, *places.shape[1:])
                for place, kernel in zip(places, recipe, strict=True):
                    value = taps[0] if kernel == "own" else self._filter(taps, kernels[kernel])
                    place[:] = value.raw
        return [type(padded)(plane, self.output.fmt) for plane in out]

    def _taps(
        self, quarters: list[list[Fixed]], row: int, column: int, height: int, width: int
    ) -> list[Fixed]:
        """The sums that the kernels weigh, for every second pixel from (row, column)."""

        def at(dy: int, dx: int) -> Fixed:
            top, y = divmod(self.margin + row + dy, 2)
            left, x = divmod(self.margin + column + dx, 2)
            return quarters[y][x][top : top + height, left : left + width]

        def pair(dy: int, dx: int) -> Fixed:
            return at(-dy, -dx) + at(dy, dx)

        near = [at(0, 0), pair(0, 1), pair(1, 0), pair(1, 1) + pair(1, -1)]
        return near if self.margin == 1 else [*near, pair(0, 2), pair(2, 0)]

    def _filter(self, taps: list[Fixed], kernel: tuple[int, ...]) -> Fixed:
        used = [i for i, weight in enumerate(kernel) if weight]
        total = taps[0].dot([taps[i] for i in used], [Word(kernel[i], WEIGHT) for i in used])
        return self.to_output(total)

    def lookalikes(self) -> Iterator[Lookalike]:
        yield from super().lookalikes()
        yield from self.others("method", KERNELS, "method", "is {}, not {}")
