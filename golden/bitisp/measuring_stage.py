"""A stage that measures frames."""

from collections.abc import Iterable, Mapping

from bitisp import strips
from bitisp.fixed import Engine, Fixed, Format
from bitisp.fixed.accumulators import Accumulator
from bitisp.fixed.numpy_engine import NumpyFixed
from bitisp.neighbourhood import Neighbourhood
from bitisp.stage import P, Stage
from bitisp.state import State, Variable
from bitisp.video import Frame, Video


class MeasuringStage(Stage[P]):
    """It says what to `accumulate` over a frame, and how to `update` its `state` from that.

    Each statistic is a variable of the state, and `self.state.declare` adds others.
    """

    def __init__(self, params: P, video: Video) -> None:
        self.variables: dict[str, Variable] = {}
        self.fx: Engine = NumpyFixed
        super().__init__(params, video)

    @property
    def state(self) -> State:
        return State(self, self.variables, self.fx)

    def accumulate(self, *channels: Neighbourhood) -> Iterable[Accumulator]:
        """The same accumulators for each strip of the input, which has no margin here."""
        raise NotImplementedError

    def update(self, *totals: Fixed) -> None:
        """Once a frame, with the results of the accumulators in their order."""
        raise NotImplementedError

    def reported(self) -> Mapping[str, Fixed]:
        """What the statistics registers hold."""
        return {name: self.state[name] for name in self.statistics}

    def statistic(self, name: str, fmt: Format, doc: str) -> None:
        super().statistic(name, fmt, doc)
        self.state.declare(name, fmt)

    def readings(self) -> dict[str, int]:
        return {name: value.stored() for name, value in self.reported().items()}

    def process(self, frame: Frame, fx: Engine) -> Frame:
        self.fx = fx
        return super().process(frame, fx)

    def observe(self, frame: Frame, fx: Engine) -> None:
        self.fx = fx
        self.update(*strips.totals(self, frame, fx, self.accumulate))
