"""Square roots of codes, in which a sensor's noise and the eye's contrast are about even."""

from typing import Any

import numpy as np

from bitisp.fixed import Fixed, Format
from bitisp.stage import Stage


class Roots:
    """A root has one bit more than a code, which is enough for its square to be that code again."""

    def __init__(self, stage: Stage[Any]) -> None:
        bits, self._code = stage.input.bits, stage.input.fmt
        self.fmt, self.square_bits = Format.unsigned(bits + 1), bits + 2
        values = np.sqrt(np.arange(1 << bits) << self.square_bits)
        self.table = stage.table(f"{stage.name}_root", self.fmt, values, "The root of each code")

    def of(self, code: Fixed) -> Fixed:
        return self.table[code]

    def squared(self, root: Fixed) -> Fixed:
        return (root * root).scaled(-self.square_bits).requantise(self._code)
