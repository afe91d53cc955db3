"""How large a design's errors are, and where they lie."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.video import Frame
from bitisp.wording import count_of

COUNTED = 1024


class Profile:
    def __init__(self, names: Sequence[str], depths: Sequence[int]) -> None:
        self._names, self._tops = names, np.array([(1 << depth) - 1 for depth in depths])
        self.errors: Counter[int] = Counter()
        """How many samples had each value of actual minus expected, but for zero.

        Larger errors than `COUNTED` count as that, since 24 bits have millions of values.
        """
        self._ends: list[int] = []
        self._sum = 0
        self.samples = 0
        self._by_channel = np.zeros(len(names), np.int64)
        self._frames: set[int] = set()
        self._clipped = self._deepest = 0
        self._edges: set[str] = set()
        self._is_roomy = False
        self._corners = {"first", "last"}
        """Those pixels of a frame that all the errors are on."""

    @property
    def largest(self) -> int:
        return max(map(abs, self._ends), default=0)

    def add(
        self,
        frame: int,
        errors: NDArray[Any],
        expected: Frame,
        corner: tuple[int, int],
        size: Sequence[int],
    ) -> None:
        """A strip of (rows, columns, channels), its top left at `corner` in a frame of `size`."""
        y, x, channel = np.nonzero(errors)
        wrong = errors[y, x, channel]
        ends = [*self._ends, int(wrong.min()), int(wrong.max())]
        self._ends, self._sum = [min(ends), max(ends)], self._sum + int(wrong.sum())
        values, counts = np.unique(wrong.clip(-COUNTED, COUNTED), return_counts=True)
        self.errors.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        self._by_channel += np.bincount(channel, minlength=len(self._names))
        self._frames.add(frame)
        due = expected[y, x, channel]
        self._clipped += int(np.count_nonzero((due == 0) | (due == self._tops[channel])))
        y, x = y + corner[0], x + corner[1]
        for name, (row, column) in (("first", (0, 0)), ("last", (size[0] - 1, size[1] - 1))):
            if (y != row).any() or (x != column).any() or max(size) == 1:
                self._corners.discard(name)
        depths = np.stack([y, size[0] - 1 - y, x, size[1] - 1 - x])
        self._deepest = max(self._deepest, int(depths.min(axis=0).max()))
        nearest = depths == depths.min(axis=0)
        plain = nearest[:, nearest.sum(axis=0) == 1].any(axis=1)  # a corner tells of no edge
        self._edges |= set(np.array(["top", "bottom", "left", "right"])[plain].tolist())
        self._is_roomy = 4 * (self._deepest + 1) <= min(size)

    def describe(self, frames: int, *, is_whole: bool) -> str | None:
        """Places are told only of a whole run, since what never came might differ too."""
        if not (wrong := self.errors.total()):
            return None
        (low, high), mean = self._ends, Decimal(self._sum) / wrong
        size = f"{low:+}" if low == high else f"{low:+} to {high:+}, {mean:+.2f} on average,"
        share = f"{wrong / self.samples:.1%}" if wrong * 1000 >= self.samples else "under 0.1%"
        parts = [f"RTL minus model is {size} in {count_of(wrong, 'sample')} ({share})"]
        if not is_whole:
            return parts[0]
        places = []
        if self._corners:
            places.append(f"only the {min(self._corners)} pixel of a frame differs")
        elif self._is_roomy:
            edges = f", at the {' and '.join(sorted(self._edges))}" * (0 < len(self._edges) < 4)
            verb = "differ" if self._deepest else "differs"
            places.append(f"only the outer {count_of(self._deepest + 1, 'pixel')} {verb}{edges}")
        if not self._by_channel.all():
            names = [n for n, count in zip(self._names, self._by_channel, strict=True) if count]
            places.append(f"only in channel {' and '.join(names)}")
        if self._clipped == wrong:
            places.append("only where the model is at zero or full scale")
        if 2 * len(self._frames) < frames:
            some = ", ".join(map(str, sorted(self._frames)[:5])) + ", ..." * (len(self._frames) > 5)
            places.append(f"only in {len(self._frames)} of {frames} frames: {some}")
        elsewhere = ["in every channel"] * (len(self._names) > 1)
        elsewhere += ["not only at the borders"] * (self._deepest > 1)
        return "; ".join(parts + (places or elsewhere))
