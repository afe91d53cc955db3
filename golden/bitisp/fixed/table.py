"""Look-up tables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bitisp.fixed.format import Format

if TYPE_CHECKING:
    from bitisp.fixed.value import Fixed


@dataclass(frozen=True, eq=False)
class Table:
    """Raw entries of one format: shape (depth,), or (depth, columns) for several per address."""

    name: str
    fmt: Format
    raw: NDArray[np.int64]
    doc: str = ""
    trusted: bool = False
    """No index is ever out of range, as the tests show for our own stages. None is then checked."""
    reloadable: bool = False
    """The RTL keeps it in a RAM that the bus can write."""

    def __getitem__(self, index: "Fixed") -> "Fixed":
        """The entry whose address is the raw word of `index`."""
        return index.lookup(self, index)

    @cached_property
    def each_column(self) -> list["Table"]:
        return [replace(self, raw=column) for column in self.rows.T]

    def check(self, index: NDArray[Any], offset: int) -> None:
        if index.size and not 0 <= index.min() <= index.max() < self.raw.size - offset:
            span = f"{int(index.min()) + offset} to {int(index.max()) + offset}"
            raise IndexError(f"the table {self.name} of {self.raw.size} entries is read at {span}")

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
