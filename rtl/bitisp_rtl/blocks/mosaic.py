"""Which colour of a Bayer mosaic a beat is."""

from amaranth import Cat, Signal

from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stream import FLAGS


def bayer_site(p: Pipe, valid: Net, flags: Net, pattern: Net) -> Net:
    """One step: 0 for red, 1 for green on a red row, 2 for green on a blue row, 3 for blue."""
    valid, flags = p.align(valid, flags)
    flag = FLAGS(flags.value)
    odd_column = Signal()
    odd_row = Signal()
    with p.m.If(p.advance & valid.value):
        p.m.d.sync += odd_column.eq(~odd_column & ~flag.eol)
        p.m.d.sync += odd_row.eq((odd_row ^ flag.eol) & ~flag.eof)
    return p.delay(flags.wired(Cat(odd_column, odd_row) ^ pattern.value))
