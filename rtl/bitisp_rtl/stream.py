"""The pixel stream between stages, and the buffer that cuts its ready path."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from bitisp.video import Video

FLAGS = data.StructLayout(
    {
        "sof": 1,  # first beat of a frame
        "eol": 1,  # last beat of a line
        "eof": 1,  # last beat of a frame
        "broken": 1,  # with eol: the frame has had a fault, so its statistics are not to be used
    }
)


def pixel_layout(video: Video, lanes: int = 1) -> data.StructLayout:
    """One beat: the channels of its first pixel, then of the next, and one set of flags."""
    channels = data.ArrayLayout(video.bits, lanes * len(video.channels))
    return data.StructLayout({"channels": channels, "flags": FLAGS})


def pixel_stream(video: Video, lanes: int = 1) -> stream.Signature:
    return stream.Signature(pixel_layout(video, lanes))


class SkidBuffer(wiring.Component):
    """A two-entry buffer whose `i.ready`, `o.valid` and `o.payload` all come from flip-flops.

    Latency 1, at full rate. The payload is reset and loads only valid words, so it is never X;
    unless the buffer is `eager`, which keeps the reset and a late `i.valid` away from it.
    """

    def __init__(self, shape: Any, *, eager: bool = False) -> None:
        self._shape, self._eager = shape, eager
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: None) -> Module:
        m = Module()
        spare = Signal(self._shape, reset_less=True)
        spare_free = Signal(init=1)
        m.d.comb += self.i.ready.eq(spare_free)
        with m.If(spare_free):
            m.d.sync += spare.eq(self.i.payload)

        offered = self.i.valid | ~spare_free
        room = self.o.ready | ~self.o.valid
        m.d.sync += spare_free.eq(room | ~offered)
        m.d.sync += self.o.valid.eq(offered | ~room)
        held = Signal(self._shape, reset_less=self._eager)
        m.d.comb += self.o.payload.eq(held)
        with m.If(room if self._eager else room & offered):
            m.d.sync += held.eq(Mux(spare_free, self.i.payload, spare))
        return m
