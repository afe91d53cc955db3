"""What a stage keeps from one frame to the next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bitisp.errors import BitispError
from bitisp.fixed import FLAG, Engine, Fixed, Format, select

if TYPE_CHECKING:
    from bitisp.blocks.smoothing import Smoother
    from bitisp.stage import Stage


@dataclass(frozen=True)
class Variable:
    fmt: Format
    initial: NDArray[np.int64]
    """Raw words, which also give its shape."""


@dataclass(frozen=True)
class State:
    """`state[name]` is a `Fixed`. The words themselves are in the stage's `measured`."""

    _stage: "Stage[Any]"
    variables: dict[str, Variable]
    fx: Engine

    def declare(self, name: str, fmt: Format, initial: ArrayLike = 0) -> None:
        self.variables[name] = Variable(fmt, fmt.quantise(initial, name=name))

    def __getitem__(self, name: str) -> Fixed:
        variable = self.variables[name]
        return self.fx(self._stage.measured.get(name, variable.initial), variable.fmt)

    def update(self, when: Fixed | None = None, /, **values: Fixed | int) -> None:
        """Each value must fit its variable. If `when` is zero, the old ones stay."""
        for name, value in values.items():
            new = self.fx.of(value) if when is None else select(when, value, self[name])
            if not new.fits(fmt := self.variables[name].fmt):
                raise BitispError(f"{self._stage.name}: a value of {name} does not fit {fmt}")
            self._stage.measured[name] = new.held_in(fmt).stored()

    def follow(
        self, smoother: "Smoother | None", when: Fixed | None = None, /, **targets: Fixed
    ) -> None:
        """Like `update`, but with a smoother each variable goes only part of the way."""
        self.update(when, **(smoother.next_values(self, targets) if smoother else targets))

    @property
    def sees_a_still(self) -> Fixed:
        return self.fx(self._stage.sees_a_still, FLAG)
