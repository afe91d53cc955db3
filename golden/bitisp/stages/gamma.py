"""Gamma: one table entry per input code."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bitisp.errors import BitispError
from bitisp.fixed import Fixed
from bitisp.params import AnyCase, Depth, Params
from bitisp.reference.gamma import bt709_encode, knee_gamma, srgb_encode
from bitisp.stage import Lookalike, Stage
from bitisp.video import Video


class GammaParams(Params):
    """Gamma, or any other curve, from a table."""

    curve: Annotated[Literal["knee", "srgb", "bt709"], AnyCase] = "knee"
    """Either "knee", a power law with a linear toe, or the standard "srgb" or "bt709"."""
    gamma: float = Field(0.45, ge=0.04, le=25)
    """The exponent of the knee curve."""
    knee: float = Field(0.0390625, ge=0, le=1)
    """ΔX, where the linear toe ends, as a fraction of full scale. 0 means no toe."""
    full_scale: bool = False
    """Take the knee curve's x as code / (2^bits − 1), not code / 2^bits, so white stays white."""
    rounding: Annotated[Literal["half_up", "floor"], AnyCase] = "half_up"
    """How the table's entries are rounded: "half_up" or "floor"."""
    file: Path | None = Field(None, examples=["curve.cube"])
    """A 1D .cube, a CSV or a ROM file, which replaces `curve`."""
    file_x_scale: float | None = Field(None, gt=0, examples=[1023])
    """The x in a CSV that stands for full scale. Default: judged from the greatest x."""
    file_y_scale: float | None = Field(None, gt=0, examples=[1023])
    """The y that does, likewise."""
    entries: tuple[Annotated[int, Field(ge=0)], ...] | None = Field(None, examples=[[0, 9, 15]])
    """The whole table, one output code for each input code, which replaces `file` and `curve`."""
    out_bits: Depth | None = Field(None, examples=[8])
    """Output depth. Default: the input depth."""


class Gamma(Stage[GammaParams]):
    name = "gamma"
    Params = GammaParams
    usual_place = 80
    channels_alike = True

    def build(self) -> None:
        p = self.params
        self.output = Video(p.out_bits or self.input.bits)
        codes = np.arange(1 << self.input.bits)
        x = codes / self.input.full_scale
        if p.entries is not None:
            y = self._given_entries(p.entries, len(codes)) / self.output.full_scale
        elif p.file:
            from bitisp.io.table_files import Layout, load_curve

            layout = Layout(
                self.output.fmt, len(x), depth_key="bits", width_key=f"{self.name}.out_bits"
            )
            y, _ = load_curve(self, x, layout)
        elif p.curve == "knee":
            y = knee_gamma(x if p.full_scale else codes / len(codes), p.gamma, p.knee)
        else:
            y = {"srgb": srgb_encode, "bt709": bt709_encode}[p.curve](x)
        self._note_overridden()
        entries = y * self.output.full_scale
        if p.rounding == "floor":
            entries = np.floor(entries + 1e-9)  # a whole number must not fall by float error
        self.curve = self.table(
            "gamma", self.output.fmt, entries, "Output code for each input code"
        )

    def _given_entries(self, entries: Sequence[int], count: int) -> NDArray[np.float64]:
        if len(entries) != count or max(entries) > self.output.full_scale:
            raise BitispError(
                f"{self.name}.entries: expected {count} codes of up to {self.output.full_scale}, "
                f"but there are {len(entries)} of up to {max(entries, default=0)}"
            )
        return np.array(entries, float)

    def _note_overridden(self) -> None:
        p, idle = self.params, ["gamma", "knee", "full_scale"]
        if p.entries:
            idle, cause = [*idle, "curve", "file"], f"{self.name}.entries gives the table"
        elif p.file:
            idle, cause = [*idle, "curve"], f"{self.name}.file gives the curve"
        else:
            idle, cause = idle * (p.curve != "knee"), f'{self.name}.curve is "{p.curve}"'
        if p.entries or not p.file:
            idle += ["file_x_scale", "file_y_scale"]
        self.notes += [
            f"{self.name}.{key} has no effect, as {cause}" for key in p.tuned() if key in idle
        ]

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        return [self.curve[v] for v in channels]

    def lookalikes(self) -> Iterator[Lookalike]:
        p = self.params
        other = "floor" if p.rounding == "half_up" else "half_up"
        yield Lookalike("rounding", f"rounds its table {other}", "rounding", other)
        divisor = "2^bits" if p.full_scale else "2^bits − 1"
        yield Lookalike("scale", f"takes x as code / ({divisor})", "full_scale", not p.full_scale)
        yield from self.others("curve", ("knee", "srgb", "bt709"), "curve", "has the {} curve")
        if p.knee:
            yield Lookalike("knee", "has no linear toe", "knee", 0)
