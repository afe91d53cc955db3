"""White balance, with its statistics and control loop."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from bitisp.fixed import Word
from bitisp.stages.awb import LOG, MANTISSA_BITS, SEGMENT_BITS, STOPS, Awb
from bitisp_rtl.arithmetic import add, less, normalise, requantise, subtract, weigh
from bitisp_rtl.blocks.edge_blocks import EdgeBlocks
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl


def _limit(p: Pipe, x: Net, least: Net, greatest: Net) -> Net:
    below = p.reg("below", less, x, least)
    above = p.reg("above", less, greatest, x)

    def logic(v: Value, low: Value, high: Value) -> Value:
        return Mux(low, least.value, Mux(high, greatest.value, v))

    return p.reg("limited", logic, x, below, above, frac=x.frac)


def _deal(m: Module, valid: Value, value: Value, registers: Sequence[Signal]) -> None:
    """Load consecutive values, each into its own register, so that none ever reads as another."""
    turn = Signal(len(registers), init=1)
    with m.If(valid):
        m.d.sync += turn.eq(turn.rotate_left(1))
        for register, its_turn in zip(registers, turn, strict=True):
            with m.If(its_turn):
                m.d.sync += register.eq(value)


class AwbRtl(StageRtl[Awb]):
    slot = 5
    built_in = ("block",)
    built_in_if_set = ("frac_bits", "has_green_gain")
    observes_lanes = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._width = self.model.gain_fmt.width
        self._gains = [Signal(self._width, name=f"gain_{c}", reset_less=True) for c in "rb"]

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        r, g, b = channels
        red, blue = (Net(gain, frac=self.model.gain_fmt.frac_bits) for gain in self._gains)
        for green in self.model.greens:
            g = self.weigh_output(p, [g], [self.setting(green)])
        return self.weigh_output(p, [r], [red]), g, self.weigh_output(p, [b], [blue])

    def observe(self, m: Module, p: Pipe) -> None:
        model, statistics = self.model, self.statistics
        drained, whole = self.frame_end(m, p)
        m.submodules.blocks = blocks = EdgeBlocks(
            model.input, model.params.block, self.core.max_size, self.lanes
        )
        m.d.sync += [blocks.en.eq(self.taken), blocks.pixel.eq(self.i.payload)]
        m.d.comb += blocks.theta.eq(self.settings.theta)

        # Read the three sums as soon as the last block has been counted.
        waiting = Signal()
        turns = Signal(3)
        m.d.sync += waiting.eq(drained | (waiting & ~blocks.idle))
        m.d.sync += turns.eq(Mux(waiting & blocks.idle, 0b111, turns >> 1))
        m.d.comb += blocks.read.eq(turns[0])
        s = Pipe(m, self.busy, "estimate")
        valid, total = s.delay(Net(turns[0], 0, is_valid=True)), Net(blocks.total, 1)
        sums = (statistics.sum_r, statistics.sum_g, statistics.sum_b)
        unclipped = Signal()
        empty_channel = Signal()
        with m.If(blocks.en & ~blocks.pixel.channels.as_value().all()):
            m.d.sync += unclipped.eq(1)
        _deal(m, valid.value & whole, total.value, sums)
        with m.If(valid.value):
            m.d.sync += empty_channel.eq(empty_channel | (total.value == 0))

        valid, gain = self._gains_of(m, s, *self._log_ratios(m, s, valid, total))
        estimates = [Signal(self._width, name=f"estimate_{c}", reset_less=True) for c in "rb"]
        measured = Signal()
        usable = Signal()
        done = Signal()
        m.d.sync += usable.eq(whole & unclipped & ~empty_channel)
        _deal(m, valid.value & usable, gain.value, estimates)
        m.d.sync += [done.eq(s.delay(valid).value & ~valid.value), self.updated.eq(done & whole)]
        with m.If(s.delay(valid).value & ~valid.value):
            m.d.sync += measured.eq(measured | usable)
        with m.If(done):
            m.d.sync += [self.busy.eq(0), unclipped.eq(0), empty_channel.eq(0)]

        manual = (self.settings.manual_r, self.settings.manual_b)
        latest = Cat(statistics.gain_r, statistics.gain_b)
        m.d.comb += latest.eq(Mux(measured, Cat(estimates), Cat(manual)))
        m.d.sync += Cat(self._gains).eq(Mux(self.settings.auto, latest, Cat(manual)))

    def _log_ratios(self, m: Module, s: Pipe, valid: Net, total: Net) -> tuple[Net, Net, Net]:
        """From the sums R, G, B in turn: a valid pulse, and log2(G/R) and log2(G/B), which stay."""
        zeros, mantissa = normalise(s, total, MANTISSA_BITS)
        log2 = self.interpolator(m, self.model.log2)
        # The width of the sum is left out of the exponent, as it cancels in the ratios.
        log, valid = s.align(
            subtract(s, log2(s, *mantissa.split(MANTISSA_BITS - SEGMENT_BITS)), zeros), valid
        )
        blue = s.hold("log", log, valid)
        green = s.hold("log", log.wired(blue.value, log.frac), valid)
        red = s.hold("log", log.wired(green.value, log.frac), valid)
        after_last = Net(s.delay(valid).value & ~valid.value, blue.step, is_valid=True)
        x, y = (requantise(s, subtract(s, green, other), LOG) for other in (red, blue))
        return after_last, x, y

    def _gains_of(self, m: Module, s: Pipe, ready: Net, x: Net, y: Net) -> tuple[Net, Net]:
        """Project on the line, and give 2**Rp and 2**Bp on two consecutive valid beats."""
        model, setting = self.model, self.setting
        along = weigh(s, [x, y], [setting(w) for w in model.weights], LOG, setting(model.offset))
        line_x = _limit(s, along, setting(model.segment[0]), setting(model.segment[1]))
        line_y = weigh(s, [line_x], [setting(model.slope)], LOG, setting(model.intercept))

        # These four hold still from here on, so they need no delays to meet.
        first = s.at(ready, line_y.step)
        red, blue = (
            Mux(self.settings.use_line, a.value, b.value) for a, b in ((line_x, x), (line_y, y))
        )
        valid = Net(first.value | s.delay(first).value, first.step, is_valid=True)
        stops = s.delay(first.wired(Mux(first.value, red, blue), LOG.frac_bits))
        ends = (Net.constant(Word(end << LOG.frac_bits, LOG)) for end in (-STOPS, STOPS))
        whole, fraction = _limit(s, stops, *ends).split(LOG.frac_bits)

        exp2 = self.interpolator(m, model.exp2)
        power = exp2(s, *fraction.split(LOG.frac_bits - SEGMENT_BITS))
        shift = add(s, whole.wired(whole.value.as_signed()), Net(Value.cast(STOPS)))
        gain = s.reg("shifted", lambda v, n: v << n[:3], power, shift, frac=power.frac + STOPS)
        valid, gain = s.align(valid, requantise(s, gain, model.gain_fmt))
        return valid, gain
