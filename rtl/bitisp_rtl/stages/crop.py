"""A window of the frame. A line's last beat waits for the input's, which tells of any fault."""

from dataclasses import dataclass
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed

from bitisp.params import CoreParams
from bitisp.stages.crop import Crop
from bitisp_rtl.stage import ReshapingRtl
from bitisp_rtl.values import Values


@dataclass(frozen=True)
class Place:
    """Where the arriving beat lies along one axis, from flip-flops."""

    at_first: Signal
    inside: Signal
    at_last: Signal


def _place(m: Module, axis: str, first: Value, last: Value, restart: Value, step: Value) -> Place:
    place = Place(*(Signal(name=f"{axis}_{name}") for name in Place.__annotations__))
    ahead = Signal(len(last), name=f"{axis}_ahead", reset_less=True)

    def move_to(position: Value | int, was_inside: Value | int) -> None:
        m.d.sync += [
            place.at_first.eq(first == position),
            place.inside.eq((first == position) | was_inside),
            place.at_last.eq(last == position),
            ahead.eq(position + 1),
        ]

    with m.If(restart):
        move_to(0, 0)
    with m.Elif(step):
        move_to(ahead, place.inside & ~place.at_last)
    return place


class CropRtl(ReshapingRtl[Crop]):
    slot = 22
    knows_size = True

    def __init__(self, model: Crop, core: CoreParams, values: Values) -> None:
        super().__init__(model, core, values)
        self.new_size = (
            Signal(len(self.width), name="new_width", reset_less=True),
            Signal(len(self.height), name="new_height", reset_less=True),
        )

    def _span(self, m: Module, axis: str, low: Value, high: Value) -> tuple[Value, Value]:
        """The first and last beat or line. Margins that leave too little are not applied."""
        assert self.new_size
        size, new = (
            (self.width, self.new_size[0]) if axis == "x" else (self.height, self.new_size[1])
        )
        left = Signal(signed(max(len(size), len(low)) + 3), name=f"{axis}_left", reset_less=True)
        fits = Signal(name=f"{axis}_fits")
        first = Signal(len(size), name=f"{axis}_first", reset_less=True)
        last = Signal(len(size), name=f"{axis}_last", reset_less=True)
        m.d.sync += [
            left.eq(size - low - high),
            fits.eq((left >= self.least_side) & ~self.settings.bypass),
            new.eq(Mux(fits, left, size)),
            first.eq(Mux(fits, low, 0)),
            last.eq(size + ~Mux(fits, high[: len(size)], 0)),
        ]
        lane_bits = (self.lanes.bit_length() - 1) * (axis == "x")
        return first[lane_bits:], last[lane_bits:]

    def reshape(self, m: Module, out: Any) -> Value:
        flags, settings, taken = self.i.payload.flags, self.settings, self.taken
        in_frame = Signal()
        with m.If(taken):
            m.d.sync += in_frame.eq(~flags.eof)
        across = self._span(m, "x", settings.left, settings.right)
        down = self._span(m, "y", settings.top, settings.bottom)
        x = _place(m, "x", *across, Mux(taken, flags.eol, ~in_frame), taken)
        y = _place(m, "y", *down, Mux(taken, flags.eof, ~in_frame), taken & flags.eol)

        held = Signal.like(self.i.payload.channels, reset_less=True)
        held_sof = Signal()
        holding = Signal()
        inside, sof = x.inside & y.inside, x.at_first & y.at_first
        with m.If(taken):
            m.d.sync += holding.eq((holding | (inside & x.at_last)) & ~flags.eol)
        with m.If(~holding):
            m.d.sync += [held.eq(self.i.payload.channels), held_sof.eq(sof)]
        ends_line = holding | x.at_last
        m.d.comb += [
            self.i.ready.eq(out.ready),
            out.valid.eq(self.i.valid & (inside | holding) & (flags.eol | ~ends_line)),
            out.payload.channels.eq(Mux(holding, held, self.i.payload.channels)),
            out.payload.flags.sof.eq(Mux(holding, held_sof, sof)),
            out.payload.flags.eol.eq(ends_line),
            out.payload.flags.eof.eq(flags.eol & (flags.eof | y.at_last)),
            out.payload.flags.broken.eq(flags.broken),
        ]
        return in_frame
