"""Scaling down. A pixel adds to one output pixel, and what lies beyond that one spills over."""

from dataclasses import dataclass
from operator import and_

from amaranth import Cat, Const, Module, Mux, Signal, Value

from bitisp.fixed import Format
from bitisp.stages.scale import MAX_RATIO, Scale
from bitisp_rtl.arithmetic import add, less, multiply
from bitisp_rtl.blocks.serial import Divide
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.resizing import Axis, ResizingRtl

_SETTLE = 3  # clocks for the new size, and later for each lane's offset, to follow


@dataclass(frozen=True)
class Overlap:
    """Of an input pixel with the output pixels, along one axis."""

    weight: Net
    """With the one in which it starts."""
    ends: Net
    """It reaches the end of that one."""
    spill: Net
    """If so, with the next."""


class ScaleRtl(ResizingRtl[Scale]):
    slot = 26
    built_in_if_set = ("weight_bits",)

    @classmethod
    def works_for(cls, model: Scale) -> int:
        return 2 * (model.step_fmt.frac_bits + model.width.fmt.width) + 4 * _SETTLE

    def output_size(self, m: Module, width: Value, height: Value) -> tuple[Value, Value]:
        def side(name: str, size: Value, wanted: Value) -> Value:
            fits = Signal(name=f"{name}_fits")
            new = Signal(len(size), name=f"{name}_given", reset_less=True)
            beyond = less(size, wanted) | less(wanted * MAX_RATIO, size)
            m.d.sync += fits.eq(~beyond & (wanted >= self.least_side))
            m.d.sync += new.eq(Mux(fits, wanted, size))
            return new

        return side("x", width, self.settings.width), side("y", height, self.settings.height)

    def resampled(self, p: Pipe, x: Axis, y: Axis, *channels: Net) -> tuple[Net, list[Net]]:
        steps = p.shared(lambda: self._steps(p.m))
        across = self._overlap(p, x, steps[0])
        down = p.shared(lambda: self._overlap(p, y, steps[1]))

        def mean(axis: Axis, overlap: Overlap, v: Net) -> Net:
            own, spill = (multiply(p, v, weight) for weight in (overlap.weight, overlap.spill))
            fmt = Format.unsigned(self.model.input.bits, own.frac)
            return axis.sum(own, overlap.ends, fmt, spill)

        lines = [mean(y, down, v).with_frac(self.model.line_fmt.frac_bits) for v in channels]
        pixel = [self.to_output(p, mean(x, across, line)) for line in lines]
        return p.reg("kept", and_, across.ends, down.ends), pixel

    def _steps(self, m: Module) -> list[Net]:
        """out / in, rounded up. They are divided out after each commit, while the input waits."""
        fmt, steps = self.model.step_fmt, []
        starting = Signal(_SETTLE)
        settling = Signal(_SETTLE)
        bits = fmt.frac_bits + max(map(len, self.new_size))
        for axis, size, new in zip("xy", (self.width, self.height), self.new_size, strict=True):
            m.submodules[f"step_{axis}"] = divide = Divide(bits, len(size))
            m.d.comb += [
                divide.dividend.eq(new.shift_left(fmt.frac_bits) | (size - 1)[: len(size)]),
                divide.divisor.eq(size),
                divide.start.eq(starting[-1]),
            ]
            steps.append(Net(divide.result[: fmt.width], frac=fmt.frac_bits))
        m.d.sync += [
            starting.eq(Cat(self.applied, starting)),
            settling.eq(Cat(divide.done, settling)),
            self.sizing.eq(self.applied | (self.sizing & ~settling[-1])),
        ]
        return steps

    def _overlap(self, p: Pipe, axis: Axis, step: Net) -> Overlap:
        """Of the pixel's borders in the output, only the fraction and one more bit matter."""
        frac = self.model.weight_fmt.frac_bits
        first = axis.times(step, len(step.value))
        borders = p.align(first, add(p, first, step))
        (before, start), (after, end) = (b.with_frac(frac).split(frac) for b in borders)
        ends = p.reg("ends", lambda a, b: a[0] ^ b[0], before, after)

        def covered(is_last: Value, start: Value, end: Value) -> Value:
            return (Mux(is_last, Const(1 << frac), end) - start)[: frac + 1]

        weight = p.reg("weight", covered, ends, start, end, frac=frac)
        return Overlap(weight, ends, end)
