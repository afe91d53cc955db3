"""Making new settings take effect on one and the same frame in every stage."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_SETTLE = 4  # clocks for the gate and the idle flags, or for new settings, to reach everywhere


class Committer(wiring.Component):
    """Shuts the gate on the next frame, waits until the core is `idle`, and pulses `apply`.

    So settings never change under a pixel, and no stage needs to track which frame has which.
    One commit is pending after reset. `withdraw` cancels a pending one, and `wait` delays it.
    """

    def __init__(self) -> None:
        inputs = {name: In(1) for name in ("request", "withdraw", "wait", "idle")}
        outputs = {"pending": Out(1, init=1), "open": Out(1), "apply": Out(1), "applied": Out(1)}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: None) -> Module:
        m = Module()
        shut_for = Signal(_SETTLE)
        since_apply = Signal(_SETTLE)
        go = self.pending & shut_for[-1] & self.idle & ~self.wait
        m.d.sync += [
            self.pending.eq(self.request | (self.pending & ~self.withdraw & ~go)),
            shut_for.eq(Mux(self.pending & ~since_apply.any(), Cat(1, shut_for), 0)),
            self.apply.eq(go),
            since_apply.eq(Cat(go, since_apply)),
            self.open.eq(~self.pending & ~since_apply.any()),
        ]
        m.d.comb += self.applied.eq(since_apply[1])
        return m
