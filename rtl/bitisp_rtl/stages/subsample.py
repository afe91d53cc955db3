"""4:2:2. A beat waits for the next, whose first pixel is its right neighbour."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from bitisp.stages.subsample import Subsample
from bitisp_rtl.stage import ReshapingRtl


class SubsampleRtl(ReshapingRtl[Subsample]):
    slot = 23

    def reshape(self, m: Module, out: Any) -> Value:
        held = Signal.like(self.i.payload, reset_less=True)
        holding = Signal()
        starts_line = Signal(init=1)
        is_odd = Signal()  # at one pixel a clock
        ends_line = held.flags.eol
        m.d.comb += [
            out.valid.eq(holding & (ends_line | self.i.valid)),
            self.i.ready.eq(out.ready),
            out.payload.flags.eq(held.flags),
        ]
        with m.If(out.ready & (self.i.valid | ends_line)):
            m.d.sync += [held.eq(self.i.payload), holding.eq(self.i.valid)]

        pixels = [held.channels[3 * lane : 3 * lane + 3] for lane in range(self.lanes)]
        before = [
            Signal(self.model.input.bits, name=f"{c}_before", reset_less=True) for c in ("cb", "cr")
        ]
        late_cr = Signal(self.model.input.bits, reset_less=True)

        def smooth(lane: int, channel: int) -> Value:
            left = pixels[lane - 1][channel] if lane else before[channel - 1]
            if self.lanes > 1:
                right = pixels[lane + 1][channel]
            elif channel == 2:  # a last pixel that is even gives no Cr
                right = self.arriving[0][channel]
            else:
                mirrored = Mux(starts_line, pixels[0][channel], left)
                right = Mux(ends_line, mirrored, self.arriving[0][channel])
            left, even = left if lane else Mux(starts_line, right, left), pixels[lane][channel]
            return Mux(self.settings.bypass, even, (left + right + Cat(0, even) + 2)[2:])

        with m.If(out.valid & out.ready):
            m.d.sync += [starts_line.eq(ends_line), is_odd.eq(~is_odd & ~ends_line)]
            m.d.sync += [before[0].eq(pixels[-1][1]), before[1].eq(pixels[-1][2])]
            m.d.sync += late_cr.eq(smooth(0, 2))
        for lane, pixel in enumerate(pixels):
            chroma = smooth(lane - lane % 2, 1 + lane % 2)
            chroma = chroma if self.lanes > 1 else Mux(is_odd, late_cr, chroma)
            m.d.comb += out.payload.channels[2 * lane].eq(pixel[0])
            m.d.comb += out.payload.channels[2 * lane + 1].eq(chroma)
        return holding
