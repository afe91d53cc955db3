"""Controls that follow their targets with a time constant."""

from collections.abc import Sequence

from amaranth import Cat, Mux, Signal, Value, signed, unsigned

from bitisp.blocks.smoothing import JUMPS, Smoother
from bitisp_rtl.arithmetic import add, subtract, weigh
from bitisp_rtl.pipe import Net, Pipe


def follow(
    s: Pipe, model: Smoother, keep: Net, start: Net, wanted: Value, targets: Sequence[Net]
) -> tuple[Net, list[Net]]:
    """A pulse after `start`, and the controls, which stay. They move only if that is `wanted`."""
    m, fmt = s.m, model.fmt
    seen = Signal(JUMPS, name=s.unique("_seen"))  # a thermometer code
    keep = s.settled("keep", keep.wired(Mux(seen[-1], keep.value, 0), keep.frac))
    shape, gap_fmt = (signed if fmt.sign else unsigned)(fmt.width), model.gap_fmt
    states = [Net(Signal(shape, name=s.unique("_state")), frac=fmt.frac_bits) for _ in targets]
    moved = [
        add(s, target, weigh(s, [subtract(s, state, target)], [keep], gap_fmt, None, "toward_zero"))
        for state, target in zip(states, targets, strict=True)
    ]
    start, *moved = s.align(start, *moved)
    with m.If(s.advance & start.value & wanted):
        m.d.sync += seen.eq(Cat(1, seen))
        m.d.sync += [state.value.eq(new.value) for state, new in zip(states, moved, strict=True)]
    return s.delay(start), states
