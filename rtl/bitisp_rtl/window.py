"""A 5×5 window over a stream, with mirrored borders, that flushes a frame's last lines itself."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from bitisp_rtl.arithmetic import add
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import Beat
from bitisp_rtl.stream import FLAGS
from bitisp_rtl.tables import ram

_INPUT, _FIRST_FLUSH, _LAST_FLUSH, _TAIL = range(4)

# Where a column of five pixels stands. "Centre" is its middle row, two lines behind the input.
_PLACE = data.StructLayout(
    {
        "flags": FLAGS,  # of the centre pixel
        "real": 1,  # the centre is in the frame
        "first_x": 1,
        "first_input_row": 1,
        "top": 1,  # the centre is row 0
        "below_top": 1,
        "above_bottom": 1,
        "bottom": 1,
    }
)


@dataclass(frozen=True)
class Window:
    """The symmetric sums around one pixel."""

    valid: Net
    flags: Net
    centre: Net
    across: Net
    """The two neighbours one step left and right."""
    down: Net
    far_across: Net
    """The two neighbours two steps left and right."""
    far_down: Net
    diagonal: Net


def window(p: Pipe, beat: Beat, busy: Signal, max_width: int) -> Window:
    """Frames must be at least 3×3. `busy` is set while the last two lines are flushed."""
    valid, x, place = _scan(p.m, p, beat, busy, max_width)
    rows = _line_buffers(p, valid, x, place, p.delay(beat.channels[0]), max_width)
    above, below = _mirror_rows(p, rows, place)
    return _slide(p, valid, place, rows[2], add(p, above[0], below[0]), add(p, above[1], below[1]))


def _scan(m: Module, p: Pipe, beat: Beat, busy: Signal, max_width: int) -> tuple[Net, Net, Net]:
    """Follow the frame with two more lines and two more pixels, which push the last ones out."""
    flags = FLAGS(beat.flags.value)
    phase = Signal(2)
    broken = Signal()
    x = Signal(range(max_width))
    penultimate_x = Signal(range(max_width))
    last_x = Signal()
    rows_seen = Signal(4)  # a thermometer code
    first_x = Signal(init=1)
    valid, eol = beat.valid.value | busy, Mux(busy, last_x, flags.eol)

    with m.If(p.advance & valid):
        m.d.sync += [x.eq(Mux(eol, 0, x + 1)), first_x.eq(eol)]
        m.d.sync += last_x.eq(~eol & ((x == penultimate_x) | (phase == _TAIL)))
        with m.If(~busy & ~flags.eol):
            m.d.sync += penultimate_x.eq(x)
        with m.If(eol):
            m.d.sync += rows_seen.eq(Mux(phase == _TAIL, 0, Cat(1, rows_seen)))
        with m.If(eol & (busy | flags.eof)):
            m.d.sync += [phase.eq(phase + 1), busy.eq(phase != _TAIL)]
        with m.If(~busy):
            m.d.sync += broken.eq(flags.broken)

    place = Signal(_PLACE)
    m.d.comb += [
        place.flags.sof.eq(place.top & first_x),
        place.flags.eol.eq(eol),
        place.flags.eof.eq(eol & place.bottom),
        place.flags.broken.eq(broken),
        place.real.eq(rows_seen[1] & (phase != _TAIL)),
        place.first_x.eq(first_x),
        place.first_input_row.eq(~rows_seen[0]),
        place.top.eq(rows_seen[1] & ~rows_seen[2]),
        place.below_top.eq(rows_seen[2] & ~rows_seen[3]),
        place.above_bottom.eq(phase == _FIRST_FLUSH),
        place.bottom.eq(phase == _LAST_FLUSH),
    ]
    nets = Net(valid, 0, is_valid=True), Net(x, 0), Net(place.as_value(), 0)
    return p.delay(nets[0]), p.delay(nets[1]), p.delay(nets[2])


def _line_buffers(p: Pipe, valid: Net, x: Net, place: Net, pixel: Net, depth: int) -> list[Net]:
    """The newest pixel and the four above it. One RAM word holds a column, which moves up."""
    bits = len(pixel.value)
    read, write = ram(p.m, "lines", 4 * bits, depth)
    # The first row needs nothing stored, and the last frame's tail may still be writing there.
    wanted = valid.value & ~_PLACE(place.value).first_input_row
    p.m.d.comb += [read.en.eq(p.advance & wanted), read.addr.eq(x.value)]
    assert x.step is not None
    stored, valid, x, place, pixel = p.align(
        p.delay(Net(read.data, x.step + 1)), valid, x, place, pixel
    )
    # The first row fills the column, so that even a frame cut to one line reads no unset word.
    moved = Mux(
        _PLACE(place.value).first_input_row,
        pixel.value.replicate(4),
        Cat(pixel.value, stored.value),
    )
    p.m.d.comb += [
        write.en.eq(p.advance & valid.value),
        write.addr.eq(x.value),
        write.data.eq(moved),
    ]
    return [pixel, *(stored.wired(stored.value.word_select(row, bits)) for row in range(4))]


def _mirror_rows(p: Pipe, rows: list[Net], place: Net) -> tuple[list[Net], list[Net]]:
    """The pixels one and two above the centre, and one and two below it."""
    at = _PLACE(p.at(place, rows[0].step).value)
    far_below, below, centre, above, far_above = (row.value for row in rows)
    mirrored = (
        Mux(at.top, below, above),
        Mux(at.top, far_below, Mux(at.below_top, centre, far_above)),
        Mux(at.bottom, above, below),
        Mux(at.bottom, far_above, Mux(at.above_bottom, centre, far_below)),
    )
    nets = [p.delay(rows[0].wired(value)) for value in mirrored]
    return nets[:2], nets[2:]


def _slide(p: Pipe, valid: Net, place: Net, middle: Net, near: Net, far: Net) -> Window:
    """Shift columns through the window. Each is its middle pixel and two vertical sums."""
    valid, place, middle, near, far = p.align(valid, place, middle, near, far)
    step = p.delay(valid).step

    def history(label: str, net: Net, length: int) -> list[Net]:
        """Newest first, so that [2] is the centre of the window."""
        held = [p.hold(label, net, valid)]
        while len(held) < length:
            held.append(p.hold(label, net.wired(held[-1].value), valid))
        return held

    real = Signal(2)  # of the two newest columns; reset, unlike the rest of the window
    with p.m.If(p.advance & valid.value):
        p.m.d.sync += real.eq(Cat(_PLACE(place.value).real, real))
    emit = p.reg("emit", lambda v: v & real[1], valid, valid=True)

    places = [_PLACE(net.value) for net in history("place", place, 4)]
    leftmost, rightmost = places[2].first_x, places[2].flags.eol
    middles, nears = history("middle", middle, 5), history("near", near, 4)

    def pair(left: Value, right: Value) -> Net:
        return add(p, p.delay(Net(left, step)), p.delay(Net(right, step)))

    def neighbours(column: list[Net]) -> Net:
        left, right = column[3].value, column[1].value
        return pair(Mux(leftmost, right, left), Mux(rightmost, left, right))

    far_right, _, centre, _, far_left = (net.value for net in middles)
    return Window(
        valid=emit,
        flags=Net(places[2].flags.as_value(), step),
        centre=middles[2],
        across=neighbours(middles),
        down=nears[2],
        far_across=pair(
            Mux(leftmost, far_right, Mux(places[3].first_x, centre, far_left)),
            Mux(rightmost, far_left, Mux(places[1].flags.eol, centre, far_right)),
        ),
        far_down=history("far", far, 3)[2],
        diagonal=neighbours(nears),
    )
