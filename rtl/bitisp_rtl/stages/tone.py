"""A global tone curve."""

from collections.abc import Sequence

from amaranth import Cat, Mux, Value

from bitisp.stages.tone import LOW_OCTAVES, MANTISSA_BITS, RECIPROCAL_BITS, SEGMENT_BITS, Tone
from bitisp_rtl.arithmetic import dot, normalise, requantise, weigh
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.tables import Interpolator


class ToneRtl(StageRtl[Tone]):
    slot = 3
    built_in = ("mode",)
    built_in_if_set = ("frac_bits",)

    def pixels(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        model = self.model
        curve = self.interpolator(p.m, model.curve)
        if model.params.mode == "channel":
            return [self._map_channel(p, curve, v) for v in channels]

        luminance = dot(p, channels, [*map(Net.constant, model.weights)])
        luminance = requantise(p, luminance, model.luminance_fmt, "floor", "wrap")
        octave, mantissa, mapped = self._look_up(p, curve, luminance)
        reciprocal = self.interpolator(p.m, model.reciprocal)
        inverse = reciprocal(p, *p.delay(mantissa).split(MANTISSA_BITS - RECIPROCAL_BITS))
        gain = weigh(p, [mapped], [inverse], model.curve.fmt)
        return [self.weigh_output(p, [self._over_octave(p, v, octave)], [gain]) for v in channels]

    def _look_up(self, p: Pipe, curve: Interpolator, x: Net) -> tuple[Net, Net, Net]:
        """The octave of `x` in the table, its mantissa, and the curve there."""
        zeros, mantissa = normalise(p, x, MANTISSA_BITS)
        top = self.model.input.bits - 1 + LOW_OCTAVES
        octave = p.reg("octave", lambda z: Mux(z > top, 0, top - z)[: top.bit_length()], zeros)
        segment, fraction = p.delay(mantissa).split(MANTISSA_BITS - SEGMENT_BITS)
        return octave, mantissa, curve(p, octave.wired(Cat(segment.value, octave.value)), fraction)

    def _map_channel(self, p: Pipe, curve: Interpolator, v: Net) -> Net:
        out, rounding = self.model.output.fmt, self.model.output_rounding
        mapped = requantise(p, self._look_up(p, curve, v)[2], out, rounding)
        black = p.reg("black", lambda code: code == 0, v)
        return p.reg("mapped", lambda y, zero: Mux(zero, 0, y), mapped, black)

    def _over_octave(self, p: Pipe, v: Net, octave: Net) -> Net:
        """A channel divided by the luminance's power of two: a barrel shift, in two steps."""
        fmt = self.model.ratio_fmt
        padding = fmt.frac_bits + LOW_OCTAVES

        def coarse(code: Value, n: Value) -> Value:
            return (code.shift_left(padding) >> n[2:].shift_left(2))[: fmt.width + 3]

        partly = p.reg("coarse", coarse, v, octave)
        return p.reg(
            "ratio", lambda w, n: (w >> n[:2])[: fmt.width], partly, octave, frac=fmt.frac_bits
        )
