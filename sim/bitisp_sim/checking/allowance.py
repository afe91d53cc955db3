"""Where and by how much a user's design may differ from its model."""

from dataclasses import dataclass

import numpy as np

from bitisp.video import Frame
from bitisp.wording import count_of
from bitisp_sim.pixels import differences

Region = tuple[slice, slice]


@dataclass(frozen=True)
class Allowance:
    tolerance: int = 0
    border: int = 0
    late: tuple[int, int] = (0, 0)
    """Pixels and lines. What the slip lets in at one edge is anyone's guess."""

    def __bool__(self) -> bool:
        return bool(self.tolerance or self.border or any(self.late))

    def regions(self, height: int, width: int) -> tuple[Region, Region]:
        """What is checked: of the design's frame, and the same pixels in the model's."""

        def spans(length: int, late: int) -> tuple[slice, slice]:
            first = max(self.border, -late)
            last = max(first, min(length - self.border, length - late))
            return slice(first + late, last + late), slice(first, last)

        (given_y, due_y), (given_x, due_x) = spans(height, self.late[1]), spans(width, self.late[0])
        return (given_y, given_x), (due_y, due_x)

    def admits(self, expected: Frame, actual: Frame) -> bool:
        given, due = self.regions(*actual.shape[:2])
        if expected.shape != actual.shape or not actual[given].size:
            return False
        if not self.tolerance:
            return np.array_equal(expected[due], actual[given])
        return bool(np.abs(differences(actual[given], expected[due])).max() <= self.tolerance)

    def slip(self) -> str:
        sizes = zip(self.late, ("pixel", "line"), strict=True)
        parts = [
            f"{count_of(abs(n), unit)} {'late' if n > 0 else 'early'}" for n, unit in sizes if n
        ]
        return " and ".join(parts)

    def described(self) -> list[str]:
        parts = {
            f"errors of up to {count_of(self.tolerance, 'code')}": self.tolerance,
            f"anything in the outer {count_of(self.border, 'pixel')}": self.border,
            f"a picture {self.slip()}": any(self.late),
        }
        return [text for text, applies in parts.items() if applies]
