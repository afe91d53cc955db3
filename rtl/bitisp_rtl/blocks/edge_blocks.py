"""The statistics of white balance: channel sums over the blocks that lie on an edge."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bitisp.stages.awb import MEAN_BITS, THETA
from bitisp.video import Video
from bitisp_rtl.arithmetic import add, multiply, subtract
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stream import pixel_layout
from bitisp_rtl.tables import ram


class EdgeBlocks(wiring.Component):
    """Watches one pixel a clock, with `en`, and never stalls.

    A block's row ends at most every fourth clock, so from there on R, G and B take turns in one
    datapath. Once `idle`, three clocks of `read` give the sums of R, G and B on `total`, and
    leave the unit ready for the next frame.
    """

    def __init__(self, video: Video, block: int, max_size: tuple[int, int]) -> None:
        self._side_bits = block.bit_length() - 1
        self._bits, self._max_width = video.bits, max(max_size[0], 2 * block)
        most = max_size[0] * max_size[1] * video.full_scale
        super().__init__(
            {
                "en": In(1),
                "pixel": In(pixel_layout(video)),
                "theta": In(THETA.width),
                "idle": Out(1),
                "read": In(1),
                "total": Out(range(most + 1)),
            }
        )

    def elaborate(self, platform: None) -> Module:
        m = Module()
        p = Pipe(m)
        valid, channel, column, here = self._block_sums(m, p)
        left = _three_beats_ago(p, here, valid)
        edge, left_flagged = self._edge(m, p, valid, channel, column, here, left)

        new_left = p.reg("new_left", lambda v, seen: Mux(seen, 0, v), left, left_flagged)
        flagged = p.reg("flagged", lambda v, e: Mux(e, v, 0), add(p, here, new_left), edge)
        totals = [self._accumulate(m, p, valid, net) for net in (flagged, here)]

        any_edge = Signal()
        was_read = Signal()
        m.d.sync += was_read.eq(self.read)
        m.d.sync += any_edge.eq((any_edge | edge.value) & ~(was_read & ~self.read))
        with m.If(self.read):
            m.d.sync += [edge.value.eq(0), self.total.eq(Mux(any_edge, *totals))]
        m.d.sync += self.idle.eq(p.empty & ~self.en)
        return m

    def _block_sums(self, m: Module, p: Pipe) -> tuple[Net, Net, Net, Net]:
        """Three consecutive beats for each whole block: valid, channel, column and sum."""
        side_bits, flags = self._side_bits, self.pixel.flags
        x = Signal(range(self._max_width))
        y = Signal(side_bits)
        runs = [Signal(self._bits + side_bits, name=f"run_{c}", reset_less=True) for c in "rgb"]
        first_x = Signal(init=1)
        with m.If(self.en):
            m.d.sync += x.eq(Mux(flags.eol, 0, x + 1))
            m.d.sync += y.eq(Mux(flags.eof, 0, y + flags.eol))
            m.d.sync += first_x.eq(flags.eol | x[:side_bits].all())
            for run, sample in zip(runs, self.pixel.channels, strict=True):
                m.d.sync += run.eq(Mux(first_x, 0, run) + sample)

        ended = p.delay(Net(self.en & x[:side_bits].all(), 0, is_valid=True))
        column, top, bottom = (
            p.hold("place", p.delay(Net(value, 0)), ended)
            for value in (x[side_bits:], y == 0, y.all())
        )
        turns = Signal(3)
        channel = Signal(2, reset_less=True)
        queue = Signal(3 * len(runs[0]), reset_less=True)
        m.d.sync += turns.eq(Mux(ended.value, 0b111, turns >> 1))
        m.d.sync += channel.eq(Mux(ended.value, 0, channel + 1))
        m.d.sync += queue.eq(Mux(ended.value, Cat(runs), queue >> len(runs[0])))
        valid = Net(turns[0], 2, is_valid=True)

        # Each block column's running sums wait in a RAM for the next line.
        address = Net(Cat(channel, column.value), 2)
        width = self._bits + 2 * side_bits
        read, write = ram(m, "columns", width, 1 << len(address.value))
        m.d.comb += [read.en.eq(valid.value), read.addr.eq(address.value)]
        stored = p.delay(Net(read.data, 3))
        run = Net(queue[: len(runs[0])], 2)
        total = p.reg("block", lambda s, t, r: (Mux(t, 0, s) + r)[:width], stored, top, run)
        m.d.comb += write.en.eq(p.at(valid, total.step).value)
        m.d.comb += [write.addr.eq(p.at(address, total.step).value), write.data.eq(total.value)]

        done = p.reg("done", lambda v, b: v & b, p.at(valid, stored.step), bottom, valid=True)
        return done, Net(channel, 2), column, total

    def _edge(
        self, m: Module, p: Pipe, valid: Net, channel: Net, column: Net, here: Net, left: Net
    ) -> tuple[Net, Net]:
        """Whether a block differs from its left neighbour, and whether that one did too."""
        means = [Net(n.value.shift_left(MEAN_BITS - len(n.value)), n.step) for n in (here, left)]
        first = p.reg("first", lambda c: c == 0, channel)
        last = p.reg("last", lambda c: c == 2, channel)
        has_left = p.reg("has_left", lambda c: c != 0, column)

        def length_squared(v: Net) -> Net:
            square, restart = p.align(multiply(p, v, v), first)
            total = Signal(2 * MEAN_BITS + 4, name=p.unique("_length"), reset_less=True)
            m.d.sync += total.eq(Mux(restart.value, 0, total) + square.value)
            return Net(total, p.delay(restart).step)

        distance, size = length_squared(subtract(p, *means)), length_squared(add(p, *means))
        theta = Net(self.theta, frac=THETA.frac_bits)
        threshold = multiply(p, p.delay(size.wired(size.value[2:])), theta)
        whole, fraction = threshold.split(threshold.frac)
        inexact = p.reg("inexact", lambda f: f.any(), fraction)
        margin = subtract(p, distance, whole)
        # The margin must cover the threshold's fraction; and two black blocks are no edge.
        apart = p.reg("apart", lambda d: d.any() | (self.theta == 0), distance)
        differs = p.reg(
            "differs", lambda d, up, ok: ~d[-1] & (d.any() | ~up) & ok, margin, inexact, apart
        )

        differs, valid, last, has_left = p.align(differs, valid, last, has_left)
        edge = Signal()
        left_flagged = Signal()
        with m.If(valid.value & last.value):
            m.d.sync += [edge.eq(has_left.value & differs.value), left_flagged.eq(edge)]
        assert differs.step is not None
        step = differs.step + 3  # decided on the blue beat, and held from the red one on
        return Net(edge, step), Net(left_flagged, step)

    def _accumulate(self, m: Module, p: Pipe, valid: Net, addend: Net) -> Value:
        """Three sums that rotate past one adder. Returns the one whose turn is next."""
        valid, addend = p.align(valid, addend)
        sums = [Signal.like(self.total, name=p.unique("_total")) for _ in "rgb"]
        with m.If(valid.value | self.read):
            m.d.sync += Cat(sums).eq(Cat(*sums[1:], Mux(self.read, 0, sums[0] + addend.value)))
        return sums[0]


def _three_beats_ago(p: Pipe, net: Net, valid: Net) -> Net:
    for _ in range(3):
        net = net.wired(p.hold("left", net, valid).value)
    return net
