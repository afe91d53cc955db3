"""What a stage keeps from one frame to the next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bitisp.fixed import FLAG, Engine, Fixed, Format, select
from bitisp.fixed.numpy_engine import NumpyFixed

if TYPE_CHECKING:
    from bitisp.stage import Stage


@dataclass(frozen=True)
class Variable:
    fmt: Format
    initial: NDArray[np.int64]
    """Raw words, which also give its shape."""


class State:
    """`state[name]` is a `Fixed`. The words themselves are in the stage's `measured`."""

    def __init__(self, stage: "Stage[Any]") -> None:
        self._stage = stage
        self.variables: dict[str, Variable] = {}
        self.fx: Engine = NumpyFixed

    def declare(self, name: str, fmt: Format, initial: ArrayLike = 0) -> None:
        self.variables[name] = Variable(fmt, fmt.quantise(initial, name=name))

    def __getitem__(self, name: str) -> Fixed:
        variable = self.variables[name]
        return self.fx(self._stage.measured.get(name, variable.initial), variable.fmt)

    def update(self, when: Fixed | None = None, /, **values: Fixed | int) -> None:
        """Each value must fit its variable. If `when` is zero, the old ones stay."""
        for name, value in values.items():
            new = self.fx.of(value) if when is None else select(when, value, self[name])
            self._stage.measured[name] = new.held_in(self.variables[name].fmt).stored()

    @property
    def sees_a_still(self) -> Fixed:
        return self.fx(self._stage.sees_a_still, FLAG)
