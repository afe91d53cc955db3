"""Controls that follow their targets with a time constant."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Mux, Signal, Value, signed, unsigned

from bitisp.blocks.smoothing import JUMPS, Smoother
from bitisp_rtl.arithmetic import add, subtract, weigh
from bitisp_rtl.pipe import Net, Pipe


def share_kept(s: Pipe, keep: Net) -> tuple[Net, Any]:
    """`keep`, but 0 for the first few frames; and the statement that counts a frame."""
    seen = Signal(JUMPS, name=s.unique("_seen"))  # a thermometer code
    keep = s.settled("keep", keep.wired(Mux(seen[-1], keep.value, 0), keep.frac))
    return keep, seen.eq(Cat(1, seen))


def eased(s: Pipe, model: Smoother, keep: Net, state: Net, target: Net) -> Net:
    left = weigh(s, [subtract(s, state, target)], [keep], model.gap_fmt, None, "toward_zero")
    return add(s, target, left)


def follow(
    s: Pipe, model: Smoother, keep: Net, start: Net, wanted: Value, targets: Sequence[Net]
) -> tuple[Net, list[Net]]:
    """A pulse after `start`, and the controls, which stay. They move only if that is `wanted`."""
    fmt, (keep, count) = model.fmt, share_kept(s, keep)
    shape = (signed if fmt.sign else unsigned)(fmt.width)
    states = [Net(Signal(shape, name=s.unique("_state")), frac=fmt.frac_bits) for _ in targets]
    pairs = zip(states, targets, strict=True)
    start, *moved = s.align(start, *(eased(s, model, keep, *pair) for pair in pairs))
    with s.m.If(s.advance & start.value & wanted):
        s.m.d.sync += count
        s.m.d.sync += [state.value.eq(new.value) for state, new in zip(states, moved, strict=True)]
    return s.delay(start), states
