"""Parallel video in, from a source that cannot be stalled."""

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.cdc import PulseSynchronizer, ResetSynchronizer
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out

from bitisp_rtl.ports import video_port

RESET_STAGES = 8  # so that the FIFO's reset has reached a slower aclk before it ends


def camera_port(bits: int) -> wiring.Signature:
    """As the camera sees it."""
    return wiring.Signature({"pclk": Out(1), "href": Out(1), "vsync": Out(1), "data": Out(bits)})


class CameraInput(wiring.Component):
    """Takes whole frames from the camera's clock to the core's, through a FIFO. If that is ever
    full, the rest of the frame is dropped, and `overflow` pulses.

    A mark in the FIFO then raises `abort`, so that the broken frame ends, and the chain's pause
    after it passes, before the next frame comes.

    While `closed`, which comes from a flip-flop, the camera's side is held in reset. The first
    frame is the one after the next VSYNC.
    """

    def __init__(self, bits: int, depth: int) -> None:
        self._depth = depth
        members = {"cam": In(camera_port(bits)), "o": Out(video_port(bits))}
        super().__init__(members | {"closed": In(1), "overflow": Out(1), "abort": Out(1)})

    def elaborate(self, platform: None) -> Module:
        m, cam = Module(), self.cam
        m.domains.camera = camera = ClockDomain(local=True)
        m.d.comb += camera.clk.eq(cam.pclk)
        m.submodules.reset_cdc = ResetSynchronizer(
            self.closed, domain="camera", stages=RESET_STAGES
        )
        beat = data.StructLayout({"data": len(cam.data), "sof": 1, "eol": 1, "mark": 1})
        m.submodules.fifo = fifo = AsyncFIFO(
            width=beat.size, depth=self._depth, w_domain="camera", r_domain="sync"
        )
        m.submodules.overflow_pulse = overflow = PulseSynchronizer("camera", "sync")

        # A pixel is the last of its line if HREF is low on the clock after it.
        pins = data.StructLayout({"data": len(cam.data), "href": 1, "vsync": 1})
        sampled = Signal(pins, reset_less=True)
        pixel = Signal(pins, reset_less=True)
        m.d.camera += [getattr(sampled, name).eq(getattr(cam, name)) for name in pins.members]
        m.d.camera += pixel.eq(sampled)

        taking = Signal()
        first = Signal()
        owes_mark = Signal()
        written, read, arrives = beat(fifo.w_data), beat(fifo.r_data), taking & pixel.href
        m.d.comb += [
            fifo.w_en.eq(arrives | owes_mark),
            written.data.eq(pixel.data),
            written.sof.eq(first),
            written.eol.eq(~sampled.href),
            written.mark.eq(owes_mark),
            overflow.i.eq(arrives & (owes_mark | ~fifo.w_rdy)),
        ]
        m.d.camera += owes_mark.eq(fifo.w_en & ~fifo.w_rdy)
        with m.If(arrives):
            m.d.camera += [first.eq(0), taking.eq(~overflow.i)]
        with m.Elif(pixel.vsync & ~pixel.href):
            m.d.camera += [first.eq(1), taking.eq(1)]

        m.d.sync += self.overflow.eq(overflow.o & ~fifo.r_rst & ~self.closed)
        with m.If(fifo.r_rdy):
            m.d.sync += self.abort.eq(read.mark)
        o_beat = Signal(beat.size - 1)  # which gives the Verilog's port its name
        m.d.comb += [
            o_beat.eq(fifo.r_data),
            self.o.tvalid.eq(fifo.r_rdy & ~read.mark),
            fifo.r_en.eq(self.o.tready),
            self.o.tdata.eq(read.data),
            self.o.tuser.eq(read.sof),
            self.o.tlast.eq(read.eol),
        ]
        return m
