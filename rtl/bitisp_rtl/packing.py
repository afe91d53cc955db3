"""From a stream in which only some pixels are kept, to one of whole beats with its own flags.

No more leaves than enters, so this never holds the input back. Everything here serves all lanes.
"""

from functools import reduce
from operator import or_

from amaranth import Cat, Const, Mux, Signal, Value

from bitisp_rtl.pipe import Beat, Net, Pipe
from bitisp_rtl.stream import FLAGS


def packed(p: Pipe, valid: Net, flags: Net, kept: Net, pixels: Net) -> Beat:
    """`kept` and `pixels` are those of all lanes, side by side, as is the result's one channel.

    Pixels at the end of a line that fill no beat are dropped.
    """
    if p.lanes == 1:
        is_whole, word = kept, pixels
    else:
        is_whole, word = _whole_beats(p, valid, flags, kept, pixels)
    return _flagged(p, *p.align(valid, flags, is_whole, word))


def _whole_beats(p: Pipe, valid: Net, flags: Net, kept: Net, pixels: Net) -> tuple[Net, Net]:
    """Whether a beat is complete, and that beat. The kept pixels go to its places by turns."""
    lanes, bits = range(p.lanes), len(pixels.value) // p.lanes
    counts = [p.reg("count", lambda k, n=n: sum(k[:n], Const(0)), kept) for n in range(p.lanes + 1)]
    valid, flags, kept, count = p.align(valid, flags, kept, counts[-1])
    filled = Signal(range(p.lanes), name=p.unique("_filled"))
    with p.m.If(p.advance & valid.value):
        p.m.d.sync += filled.eq(Mux(FLAGS(flags.value).eol, 0, filled + count.value))
    places = [(filled + before.value)[: len(filled)] for before in counts]

    def chosen(sources: Value, word: Value) -> Value:
        return reduce(or_, (Mux(sources[i], word.word_select(i, bits), 0) for i in lanes))

    beat = []
    for place in lanes:
        sources = p.delay(kept.wired(kept.value & Cat(places[i] == place for i in lanes)))
        new = p.reg("placed", chosen, sources, pixels)
        comes = p.reg("comes", lambda v, s: v & s.any(), valid, p.at(sources, (new.step or 0) - 1))
        waiting = new.wired(p.hold("waiting", new, comes).value)
        has_come = kept.wired(filled > place if place < lanes[-1] else Const(0))
        beat.append(p.reg("pixel", Mux, has_come, waiting, new))
    return count.wired(filled + count.value >= p.lanes), beat[0].wired(Cat(n.value for n in beat))


def _flagged(p: Pipe, valid: Net, flags: Net, is_whole: Net, word: Net) -> Beat:
    """A beat waits for the next, or for the input frame's end: only then are its flags known."""
    given, comes = FLAGS(flags.value), valid.wired(valid.value & is_whole.value)
    held = word.wired(p.hold("held", word, comes).value)
    eof = p.reg("ending", lambda v: v & given.eof, valid, valid=True).value
    holding, sof, eol, broken = (
        Signal(name=p.unique(f"_{name}")) for name in ("holding", "sof", "eol", "broken")
    )
    stays = holding & ~eof
    with p.m.If(p.advance):
        p.m.d.sync += holding.eq(stays | comes.value)
        with p.m.If(comes.value):
            p.m.d.sync += [sof.eq(~stays), eol.eq(0)]
        with p.m.If(valid.value & given.eol):
            p.m.d.sync += [eol.eq(1), broken.eq(given.broken)]
    leaves = Net(holding & (comes.value | eof), valid.step, is_valid=True)
    return Beat(p.delay(leaves), p.delay(flags.wired(Cat(sof, eol, eof, broken))), [p.delay(held)])
