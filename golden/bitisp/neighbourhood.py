"""The pixels around each pixel of a strip."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed import Fixed, Format, Word
from bitisp.video import MAX_SIDE, grid_format

COORDINATE = Format.unsigned((MAX_SIDE - 1).bit_length())


@dataclass(frozen=True)
class Window:
    """`w[dy, dx]` is, for each pixel, the sample `dy` rows down and `dx` to the right."""

    padded: Fixed
    shape: tuple[int, int]
    """The rows and columns of pixels, which lie in the middle of `padded`."""

    def __getitem__(self, offset: tuple[int, int]) -> Fixed:
        (height, width), (dy, dx) = self.shape, offset
        top, left = ((a - b) // 2 for a, b in zip(self.padded.raw.shape, self.shape, strict=True))
        if abs(dy) > top or abs(dx) > left:
            margin = top if abs(dy) > top else left
            raise IndexError(f"{list(offset)} is beyond the margin of {margin}")
        return self.padded[top + dy : top + dy + height, left + dx : left + dx + width]

    def grown(self, rows: int, columns: int) -> "Window":
        """The same for this many more pixels on each side, to compute once what neighbours need."""
        return Window(self.padded, (self.shape[0] + 2 * rows, self.shape[1] + 2 * columns))

    def around(self, values: Fixed) -> "Window":
        """The neighbours of these pixels, among `values` that were computed for a `grown` set."""
        return Window(values, self.shape)


@dataclass(frozen=True)
class Neighbourhood(Window):
    """A window that knows where its pixels are."""

    top: int
    """The frame's row at which the strip starts."""
    frame_height: int

    def _everywhere(self, values: NDArray[Any], fmt: Format) -> Fixed:
        return type(self.padded)(np.broadcast_to(values, self.shape), fmt)

    @property
    def x(self) -> Fixed:
        return self._everywhere(np.arange(self.shape[1]), COORDINATE)

    @property
    def y(self) -> Fixed:
        return self._everywhere(self.top + np.arange(self.shape[0])[:, None], COORDINATE)

    def site(self, pattern: Word) -> Fixed:
        """0 for red, 1 for green on a red row, 2 for green on a blue row, 3 for blue."""
        site = (self.x.raw[:1] & 1 | (self.y.raw[:, :1] & 1) << 1) ^ pattern.raw
        return self._everywhere(site, Format.unsigned(2))

    def on_grid(self, columns: int, rows: int) -> tuple[Fixed, Fixed]:
        """x as one row and y as one column, in the cells of a grid that covers the frame."""
        fx, (height, width) = type(self.padded), self.shape
        down = grid_centres(fx, self.frame_height, rows)
        return grid_centres(fx, width, columns)[None], down[self.top : self.top + height, None]


def grid_centres(fx: type[Fixed], length: int, cells: int) -> Fixed:
    """The middle of each of `length` pixels, in cells. The size of half a pixel is rounded down."""
    fmt = grid_format(cells)
    half_pixel = (cells << fmt.frac_bits - 1) // length
    return fx((2 * np.arange(length) + 1) * half_pixel, fmt)
