"""The pixels around each pixel of a strip, and where they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bitisp.fixed import Engine, Fixed, Format, Word, distance, quotient
from bitisp.fixed.array import LENGTH, Pick
from bitisp.video import MAX_SIDE, grid_format

COORDINATE = Format.unsigned((MAX_SIDE - 1).bit_length())


@dataclass(frozen=True)
class Axis:
    """The columns of a strip, as one row; or its rows, as one column."""

    index: Fixed
    length: Fixed
    """The frame's width or height."""

    @classmethod
    def across(cls, fx: Engine, width: int) -> "Axis":
        return cls(fx.counting(width, 0, COORDINATE)[None], fx(width, LENGTH))

    @classmethod
    def down(cls, fx: Engine, height: int, top: int, rows: int) -> "Axis":
        return cls(fx.counting(rows, top, COORDINATE)[:, None], fx(height, LENGTH))

    @property
    def is_odd(self) -> Fixed:
        return self.index.scaled(-1).parts()[1].scaled(1)

    def on_grid(self, cells: int) -> Fixed:
        """The middle of each pixel, in cells. The size of half a pixel is rounded down."""
        fmt = grid_format(cells)
        half_pixel = quotient(cells, self.length.scaled(1), fmt)
        return ((self.index.scaled(1) + 1) * half_pixel).held_in(fmt)


@dataclass(frozen=True)
class Window:
    """`w[dy, dx]` is, for each pixel, the sample `dy` rows down and `dx` to the right."""

    padded: Fixed
    shape: tuple[int, int]
    """The rows and columns of pixels, which lie in the middle of `padded`."""

    def _corner(self, offset: tuple[int, int]) -> tuple[int, int]:
        """Where in `padded` the samples at this offset start."""
        (dy, dx), (rows, columns) = offset, self.padded.shape
        top, left = (rows - self.shape[0]) // 2, (columns - self.shape[1]) // 2
        if abs(dy) > top or abs(dx) > left:
            margin = top if abs(dy) > top else left
            raise IndexError(f"{list(offset)} is beyond the margin of {margin}")
        return top + dy, left + dx

    def __getitem__(self, offset: tuple[int, int]) -> Fixed:
        (height, width), (top, left) = self.shape, self._corner(offset)
        if not (top or left) and self.padded.shape == self.shape:
            return self.padded
        return self.padded[top : top + height, left : left + width]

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

    @property
    def across(self) -> Axis:
        return Axis.across(type(self.padded), self.shape[1])

    @property
    def down(self) -> Axis:
        return Axis.down(type(self.padded), self.frame_height, self.top, self.shape[0])

    @property
    def x(self) -> Fixed:
        return self.across.index.broadcast(self.shape)

    @property
    def y(self) -> Fixed:
        return self.down.index.broadcast(self.shape)

    def site(self, pattern: Word) -> Fixed:
        """0 for red, 1 for green on a red row, 2 for green on a blue row, 3 for blue."""
        red_row, red_column = self.padded.of(pattern).held_in(Format.unsigned(2)).scaled(-1).parts()
        row = distance(self.down.is_odd, red_row)
        column = distance(self.across.is_odd, red_column.scaled(1))
        return (row.scaled(1) + column).held_in(Format.unsigned(2))

    def on_grid(self, columns: int, rows: int) -> tuple[Fixed, Fixed]:
        """x as one row and y as one column, in the cells of a grid that covers the frame."""
        return self.across.on_grid(columns), self.down.on_grid(rows)


@dataclass(frozen=True)
class SiteWindow:
    """A window on the pixels of one Bayer site."""

    _window: Window
    _pick: Pick

    def __getitem__(self, offset: tuple[int, int]) -> Fixed:
        samples: Fixed = self._pick(self._window.padded, *self._window._corner(offset))
        return samples


def by_site(
    pattern: Word, formula: Callable[..., Sequence[Fixed]], *windows: Window
) -> list[Fixed]:
    """At each pixel, `formula(site, *windows)` for its own site, which is a plain 0, 1, 2 or 3."""

    def at_site(site: int, pick: Pick) -> Sequence[Fixed]:
        return formula(site, *(SiteWindow(w, pick) for w in windows))

    return windows[0].padded.by_site(pattern, windows[0].shape, at_site)
