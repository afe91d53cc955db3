"""Contrast about a pivot."""

from collections.abc import Sequence

from pydantic import Field

from bitisp.fixed import Fixed, Format
from bitisp.params import Rounded
from bitisp.stage import Stage


class ContrastParams(Rounded):
    """Scale each channel's distance from a pivot."""

    gain: float = Field(1.0, ge=0, le=3.9)
    """1 changes nothing."""
    pivot: int = 100
    """The code that stays as it is."""


class Contrast(Stage[ContrastParams]):
    name = "contrast"
    Params = ContrastParams

    def build(self) -> None:
        self.gain = self.setting("gain", Format.unsigned(2, 10), self.params.gain, "Contrast")
        self.pivot = self.setting("pivot", self.input.fmt, self.params.pivot, "Fixed code")

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        return [self.to_output((v - self.pivot) * self.gain + self.pivot) for v in channels]
