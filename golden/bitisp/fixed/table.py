"""Look-up tables."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed.format import Format


@dataclass(frozen=True, eq=False)
class Table:
    """Raw entries of one format: shape (depth,), or (depth, columns) for several per address."""

    name: str
    fmt: Format
    raw: NDArray[np.int64]
    doc: str = ""

    @property
    def depth(self) -> int:
        return len(self.raw)

    @property
    def rows(self) -> NDArray[np.int64]:
        return self.raw.reshape(self.depth, -1)

    @property
    def columns(self) -> int:
        return int(self.rows.shape[1])

    @property
    def width(self) -> int:
        """The bits in one memory word."""
        return self.columns * self.fmt.width

    def words(self) -> list[int]:
        """Each row as one unsigned word: two's-complement entries, the first column lowest."""
        width = self.fmt.width
        masked = (self.rows & ((1 << width) - 1)).astype(object)
        return list((masked << np.arange(0, self.width, width).astype(object)).sum(axis=1))
