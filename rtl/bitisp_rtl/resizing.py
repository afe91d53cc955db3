"""A stage that makes the frame smaller."""

from collections.abc import Iterable

from amaranth import Cat, Module, Mux, Signal, Value

from bitisp.errors import BitispError
from bitisp.params import CoreParams
from bitisp_rtl.axes import Across, Down, rest_after_short_lines
from bitisp_rtl.axes import Axis as Axis
from bitisp_rtl.neighbourhood import Position
from bitisp_rtl.packing import packed
from bitisp_rtl.pipe import Beat, Net, Pipe
from bitisp_rtl.stage import M, StageRtl
from bitisp_rtl.values import Values


class ResizingRtl(StageRtl[M]):
    """It declares its `output_size`, and says of each input pixel whether it gives an output pixel.

    The framework packs those into beats, and makes the flags. While the registers hold sizes that
    would leave too little for the later stages, the stage is bypassed.
    """

    knows_size = True
    new_size: tuple[Signal, Signal]

    def __init__(self, model: M, core: CoreParams, values: Values) -> None:
        super().__init__(model, core, values)
        width, height = model.size_given(core.width, core.height)
        if width > core.width or height > core.height:
            raise BitispError(
                f"{model.name}: a ResizingRtl cannot enlarge {core.width}x{core.height} "
                f"to {width}x{height}"
            )
        self.new_size = (
            Signal(len(self.width), name="new_width", reset_less=True),
            Signal(len(self.height), name="new_height", reset_less=True),
        )
        self._bypass = Signal(name="passing")

    def output_size(self, m: Module, width: Value, height: Value) -> tuple[Value, Value]:
        """The width and height that it gives, behind at most two registers."""
        raise NotImplementedError

    def resampled(self, p: Pipe, x: Axis, y: Axis, *channels: Net) -> tuple[Net, Iterable[Net]]:
        """Whether this input pixel gives an output pixel, and the channels of that."""
        raise NotImplementedError

    def transform(self, p: Pipe, beat: Beat) -> Beat:
        at = Position(p, p.delay(beat.valid), beat.flags)
        x, y = Across(p, at, self.core.max_size[0]), Down(p, at, self.core.max_size)
        kept, made = self.resampled(p, x, y, *map(p.delay, beat.channels))
        valid, kept, *channels = p.align(at.valid, kept, *made)
        if y.has_sums:  # in the first lane, which makes them for all
            rest_after_short_lines(p, beat.valid, beat.flags, self._flushing)
        pixel = Cat(self._codes(channels))
        lanes = [p.gather(valid.wired(value)) for value in (kept.value.any(), pixel)]
        out = p.shared(lambda: packed(p, valid, at.flags, *lanes))
        (word,), bits = out.channels, self.model.output.bits
        own = word.value.word_select(p.lane, len(pixel))
        codes = [word.wired(own.word_select(i, bits)) for i in range(len(channels))]
        return Beat(out.valid, out.flags, codes)

    def elaborate(self, platform: None) -> Module:
        m = super().elaborate(platform)
        width, height = map(Value.cast, self.output_size(m, self.width, self.height))
        width &= -self.lanes
        passes = self.settings.bypass | (width < self.least_side) | (height < self.least_side)
        m.d.sync += [
            self._bypass.eq(passes),
            self.new_size[0].eq(Mux(passes, self.width, width)),
            self.new_size[1].eq(Mux(passes, self.height, height)),
        ]
        return m
