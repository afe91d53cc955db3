"""The pixels around each pixel of a strip."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed import Fixed, Format, Word
from bitisp.video import MAX_SIDE

COORDINATE = Format.unsigned((MAX_SIDE - 1).bit_length())


@dataclass(frozen=True)
class Neighbourhood:
    """`w[dy, dx]` is, for each pixel, the sample `dy` rows down and `dx` to the right."""

    padded: Fixed
    margin: int
    top: int
    """The frame's row at which the strip starts."""

    @property
    def _shape(self) -> tuple[int, int]:
        height, width = self.padded.raw.shape
        return height - 2 * self.margin, width - 2 * self.margin

    def __getitem__(self, offset: tuple[int, int]) -> Fixed:
        if max(map(abs, offset)) > self.margin:
            raise IndexError(f"{list(offset)} is beyond the margin of {self.margin}")
        (top, left), (height, width) = (self.margin + d for d in offset), self._shape
        return self.padded[top : top + height, left : left + width]

    def _everywhere(self, values: NDArray[Any], fmt: Format) -> Fixed:
        return type(self.padded)(np.broadcast_to(values, self._shape), fmt)

    @property
    def x(self) -> Fixed:
        return self._everywhere(np.arange(self._shape[1]), COORDINATE)

    @property
    def y(self) -> Fixed:
        return self._everywhere(self.top + np.arange(self._shape[0])[:, None], COORDINATE)

    def site(self, pattern: Word) -> Fixed:
        """0 for red, 1 for green on a red row, 2 for green on a blue row, 3 for blue."""
        site = (self.x.raw[:1] & 1 | (self.y.raw[:, :1] & 1) << 1) ^ pattern.raw
        return self._everywhere(site, Format.unsigned(2))
