"""The core's front door: whatever arrives, only rectangular frames go in."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bitisp.video import Video
from bitisp_rtl.core.registers import STREAM_ERRORS
from bitisp_rtl.stream import SkidBuffer, pixel_layout, pixel_stream


def _countdown(m: Module, name: str, size: Value, reload: Value, step: Value) -> Signal:
    """A flag, from a flip-flop, that is set during the last of `size` steps."""
    left = Signal(len(size), name=f"{name}_left", reset_less=True)
    last = Signal(name=f"last_{name}")
    with m.If(reload | (step & last)):
        m.d.sync += [left.eq(size), last.eq(size == 1)]
    with m.Elif(step):
        m.d.sync += [left.eq(left - 1), last.eq(left == 2)]
    return last


class FrameGuard(wiring.Component):
    """Checks `sof` and `eol` against the frame size, and adds `eof` and `broken`.

    A short line is padded with zeros, and the excess of a long one dropped. An early start of
    frame ends the old frame with its current line. Pixels outside a frame are dropped. Each of
    these pulses a bit of `errors`. A frame starts only while `open` is high. While `abort`
    is, a gap in the input ends the frame too. Latency 2.
    """

    def __init__(self, video: Video, max_size: tuple[int, int], lanes: int) -> None:
        self._layout, self._lane_bits = pixel_layout(video, lanes), lanes.bit_length() - 1
        super().__init__(
            {
                "i": In(pixel_stream(video, lanes)),
                "o": Out(pixel_stream(video, lanes)),
                "width": In(range(max_size[0] + 1)),
                "height": In(range(max_size[1] + 1)),
                "open": In(1),
                "abort": In(1),
                "idle": Out(1),
                "errors": Out(len(STREAM_ERRORS)),
            }
        )

    def elaborate(self, platform: None) -> Module:
        m = Module()
        m.submodules.front = front = SkidBuffer(self._layout)
        m.submodules.back = back = SkidBuffer(self._layout)
        wiring.connect(m, wiring.flipped(self.i), front.i)
        wiring.connect(m, back.o, wiring.flipped(self.o))
        head, room = front.o, back.i.ready
        sof, eol = head.payload.flags.sof, head.payload.flags.eol

        in_frame = Signal()
        first = Signal()
        broken = Signal()
        padding = Signal()
        dropping = Signal()
        cut_short = Signal()
        listening = in_frame & ~padding & ~dropping
        foreign = sof & ~first  # the head belongs to the next frame
        passing = listening & head.valid & ~foreign
        emit = (passing | padding) & room
        last_x = _countdown(m, "x", self.width[self._lane_bits :], ~in_frame, emit)
        last_y = _countdown(m, "y", self.height, ~in_frame, emit & last_x)
        eof = last_x & (last_y | cut_short)

        errors = {
            "short_line": passing & room & eol & ~last_x,
            "long_line": passing & room & ~eol & last_x,
            "early_start": listening & head.valid & foreign,
            "missing_start": ~in_frame & ~dropping & head.valid & ~sof,
        }
        m.d.sync += self.errors.eq(Cat(errors[name] for name in STREAM_ERRORS))
        m.d.sync += self.idle.eq(~in_frame & ~self.o.valid)

        out = back.i.payload
        m.d.comb += [
            head.ready.eq(Mux(dropping | ~in_frame, ~sof, ~padding & ~foreign & room)),
            back.i.valid.eq(passing | padding),
            out.channels.eq(Mux(padding, 0, head.payload.channels)),
            out.flags.sof.eq(first),
            out.flags.eol.eq(last_x),
            out.flags.eof.eq(eof),
            out.flags.broken.eq(broken | ~eol),  # read only with eof, where eol is due
        ]

        with m.If(~in_frame & head.valid & sof & self.open):
            m.d.sync += [in_frame.eq(1), first.eq(1), broken.eq(0), cut_short.eq(0)]
        with m.If(emit):
            m.d.sync += [first.eq(0), in_frame.eq(~eof), padding.eq(~last_x & (padding | eol))]
            m.d.sync += broken.eq(broken | (eol != last_x))
        with m.If(errors["early_start"] | (listening & ~head.valid & self.abort)):
            m.d.sync += [padding.eq(1), cut_short.eq(1), broken.eq(1)]
        with m.If(errors["long_line"]):
            m.d.sync += dropping.eq(1)
        with m.Elif(Mux(head.valid, sof | eol, self.abort)):
            m.d.sync += dropping.eq(0)
        return m
