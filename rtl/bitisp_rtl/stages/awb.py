"""White balance, with its statistics and control loop."""

from collections.abc import Iterator, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from bitisp.blocks.block_sums import (
    CELL_BITS,
    CELLS,
    FIRST_CELL,
    MANTISSA_BITS,
    MEAN,
    SEGMENT_BITS,
    SQUARE,
)
from bitisp.fixed import Format, Word
from bitisp.stages.awb import LOG, STOPS, Awb
from bitisp_rtl.arithmetic import add, multiply, normalise, requantise, subtract, weigh
from bitisp_rtl.blocks.block_sums import BlockSums
from bitisp_rtl.blocks.edge_blocks import EdgeBlocks
from bitisp_rtl.blocks.roots import root_steps
from bitisp_rtl.blocks.serial import Divide
from bitisp_rtl.blocks.smoothing import follow
from bitisp_rtl.blocks.weighted_blocks import WeightedBlocks
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import choose, clamp, minimum
from bitisp_rtl.stage import StageRtl


def _deal(m: Module, valid: Value, value: Value, registers: Sequence[Signal]) -> None:
    """Load consecutive values, each into its own register, so that none ever reads as another."""
    turn = Signal(len(registers), init=1)
    with m.If(valid):
        m.d.sync += turn.eq(turn.rotate_left(1))
        for register, its_turn in zip(registers, turn, strict=True):
            with m.If(its_turn):
                m.d.sync += register.eq(value)


def _fourth_powers(p: Pipe, means: Sequence[Net]) -> list[Net]:
    squares = (weigh(p, [v], [v.scaled(SQUARE.width - 2 * MEAN.width)], SQUARE) for v in means)
    return [multiply(p, square, square) for square in squares]


def _squares(p: Pipe, roots: Sequence[Net]) -> list[Net]:
    return [multiply(p, v, v) for v in roots]


class AwbRtl(StageRtl[Awb]):
    slot = 5
    built_in = ("block",)
    built_in_if_set = ("frac_bits", "has_green_gain", "estimate", "keep_white", "is_smoothed")
    observes_lanes = True

    @classmethod
    def works_for(cls, model: Awb) -> int:
        # The estimate, and the divisions of keep_white.
        return 300 + root_steps(MEAN) * model.takes_roots

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._width, frac = self.model.gain_fmt.width, self.model.gain_fmt.frac_bits
        self._red_and_blue = [Signal(self._width, name=f"gain_{c}", reset_less=True) for c in "rb"]
        red, blue = (Net(gain, frac=frac) for gain in self._red_and_blue)
        self._one = Net(Const(1 << frac), frac=frac)
        self._wanted = [red, *([*map(self.setting, self.model.greens)] or [self._one]), blue]
        self._gains = self._wanted
        """Of each channel, or of each site."""
        if self.model.params.keep_white:
            self._gains = [
                Net(Signal(self._width, name=f"raised_{i}", reset_less=True), frac=frac)
                for i, _ in enumerate(self._wanted)
            ]

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Iterator[Net]:
        gains = self._gains
        if self.model.input.kind == "bayer":
            gains = [choose(p, channels[0].site(self.setting(self.model.phase)), *gains)]
        for w, gain in zip(channels, gains, strict=True):
            yield w[0, 0] if gain is self._one else self.weigh_output(p, [w[0, 0]], [gain])

    def _blocks(self, m: Module) -> BlockSums:
        model = self.model
        shape = model.input, model.params.block, self.core.max_size, self.lanes
        blocks: BlockSums
        if model.params.estimate == "edges":
            blocks = EdgeBlocks(*shape, self.setting(model.theta).scaled(2 * model.order_log2))
        elif model.params.estimate == "power":
            blocks = WeightedBlocks(*shape, _squares if model.takes_roots else _fourth_powers)
        else:
            blocks = WeightedBlocks(*shape, self._weighted)
        m.submodules.blocks = blocks
        m.d.sync += [blocks.en.eq(self.taken), blocks.pixel.eq(self.i.payload)]
        if model.input.kind == "bayer":
            m.d.comb += blocks.pattern.eq(self.settings.pattern)
        return blocks

    def _weighted(self, p: Pipe, means: Sequence[Net]) -> list[Net]:
        red, green, blue = (self._log2(p, v).scaled(-self.model.order_log2) for v in means)
        green = subtract(p, green, Net(Const(FIRST_CELL)))
        index = Format.unsigned((CELLS - 1).bit_length())
        row, column = (
            requantise(p, subtract(p, green, other).scaled(CELL_BITS), index, "floor")
            for other in (red, blue)
        )
        table = self.model.block_weights
        store = self.store(table)
        weight = store.read(p, row.wired(Cat(column.value, row.value)))
        return [multiply(p, mean, weight) for mean in means]

    def _log2(self, p: Pipe, x: Net) -> Net:
        """The width of `x` is left out of the exponent, as it cancels in the ratios."""
        zeros, mantissa = normalise(p, x, MANTISSA_BITS)
        log2 = self.interpolator(p.m, self.model.log2)
        return subtract(p, log2(p, *mantissa.split(MANTISSA_BITS - SEGMENT_BITS)), zeros)

    def observe(self, m: Module, p: Pipe) -> None:
        statistics, blocks = self.statistics, self._blocks(m)
        drained, whole = self.frame_end(m, p)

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

        usable = Signal()
        valid, gain = self._gains_of(m, s, usable, *self._log_ratios(s, valid, total))
        estimates = [Signal(self._width, name=f"estimate_{c}", reset_less=True) for c in "rb"]
        measured = Signal()
        done = Signal()
        m.d.sync += usable.eq(whole & unclipped & ~empty_channel)
        _deal(m, valid.value & usable, gain.value, estimates)
        m.d.sync += [done.eq(s.delay(valid).value & ~valid.value), self.updated.eq(done & whole)]
        with m.If(s.delay(valid).value & ~valid.value):
            m.d.sync += measured.eq(measured | usable)
        with m.If(done):
            m.d.sync += [unclipped.eq(0), empty_channel.eq(0)]
        with m.If(self._keep_white(m, done) if self.model.params.keep_white else done):
            m.d.sync += self.busy.eq(0)

        manual = (self.settings.manual_r, self.settings.manual_b)
        latest = statistics.gain_r, statistics.gain_b
        for gain, shown, found, own in zip(
            self._red_and_blue, latest, estimates, manual, strict=True
        ):
            m.d.comb += shown.eq(Mux(measured, found, own))
            m.d.sync += gain.eq(Mux(self.settings.auto, shown, own))

    def _keep_white(self, m: Module, estimated: Value) -> Value:
        """Divide the gains by the least, whenever they may have changed. Returns a pulse after."""
        with m.If(self.applied):
            m.d.sync += self.busy.eq(1)
        s = Pipe(m, name="white")
        least = minimum(s, *(Net(gain.value, 1, gain.frac) for gain in self._wanted), self._one)
        start = s.at(Net(estimated | self.applied, 0, is_valid=True), least.step)
        for i, (wanted, raised) in enumerate(zip(self._wanted, self._gains, strict=True)):
            m.submodules[f"raise_{i}"] = divide = Divide(self._width + least.frac, least.frac + 1)
            m.d.comb += [divide.start.eq(start.value), divide.divisor.eq(least.value)]
            m.d.comb += divide.dividend.eq(wanted.value.shift_left(least.frac))
            m.d.sync += raised.value.eq(Mux(divide.result[self._width :].any(), -1, divide.result))
        return divide.done

    def _log_ratios(self, s: Pipe, valid: Net, total: Net) -> tuple[Net, Net, Net]:
        """From the sums R, G, B in turn: a valid pulse, and log2(G/R) and log2(G/B), which stay."""
        log, valid = s.align(self._log2(s, total), valid)
        blue = s.hold("log", log, valid)
        green = s.hold("log", log.wired(blue.value, log.frac), valid)
        red = s.hold("log", log.wired(green.value, log.frac), valid)
        after_last = Net(s.delay(valid).value & ~valid.value, blue.step, is_valid=True)
        root = -self.model.order_log2
        x, y = (requantise(s, subtract(s, green, c).scaled(root), LOG) for c in (red, blue))
        return after_last, x, y

    def _gains_of(
        self, m: Module, s: Pipe, usable: Value, ready: Net, x: Net, y: Net
    ) -> tuple[Net, Net]:
        """Project on the line, and give 2**Rp and 2**Bp on two consecutive valid beats."""
        model, setting = self.model, self.setting
        along = weigh(s, [x, y], [setting(w) for w in model.weights], LOG, setting(model.offset))
        line_x = clamp(s, along, setting(model.segment[0]), setting(model.segment[1]))
        line_y = weigh(s, [line_x], [setting(model.slope)], LOG, setting(model.intercept))

        # These four hold still from here on, so they need no delays to meet.
        first = s.at(ready, line_y.step)
        red, blue = (
            Mux(self.settings.use_line, a.value, b.value) for a, b in ((line_x, x), (line_y, y))
        )
        if smoother := model.smoother:
            targets = [first.wired(v, LOG.frac_bits) for v in (red, blue)]
            first, states = follow(s, smoother, setting(smoother.keep), first, usable, targets)
            red, blue = (state.with_frac(LOG.frac_bits).value for state in states)
        valid = Net(first.value | s.delay(first).value, first.step, is_valid=True)
        stops = s.delay(first.wired(Mux(first.value, red, blue), LOG.frac_bits))
        ends = (Net.constant(Word(end << LOG.frac_bits, LOG)) for end in (-STOPS, STOPS))
        whole, fraction = clamp(s, stops, *ends).split(LOG.frac_bits)

        exp2 = self.interpolator(m, model.exp2)
        power = exp2(s, *fraction.split(LOG.frac_bits - SEGMENT_BITS))
        shift = add(s, whole.wired(whole.value.as_signed()), Net(Value.cast(STOPS)))
        gain = s.reg("shifted", lambda v, n: v << n[:3], power, shift, frac=power.frac + STOPS)
        valid, gain = s.align(valid, requantise(s, gain, model.gain_fmt))
        return valid, gain
