"""Where a pixel is on a grid that covers the frame, whatever the frame's size."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Signal

from bitisp.video import grid_format
from bitisp_rtl.blocks.serial import Divide
from bitisp_rtl.neighbourhood import Position
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl

_SETTLE = 4  # clocks for each lane's offset to follow


def on_grid(p: Pipe, stage: StageRtl[Any], at: Position, columns: int, rows: int) -> list[Net]:
    """x and y of the pixel's middle, in cells. The stage must be one that `knows_size`."""
    across, down = p.shared(lambda: _half_pixels(p.m, stage, (columns, rows)))
    return [at.across(across, grid_format(columns).width), at.down(down, grid_format(rows).width)]


def _half_pixels(m: Module, stage: StageRtl[Any], cells: Sequence[int]) -> list[Net]:
    """They are divided out after each commit, while the stage holds back its input."""
    frac, halves = grid_format(1).frac_bits, []
    bits = (max(cells) << frac - 1).bit_length()
    for axis, count, length in zip("xy", cells, (stage.width, stage.height), strict=True):
        m.submodules[f"half_pixel_{axis}"] = divide = Divide(bits, len(length))
        m.d.comb += [divide.dividend.eq(count << frac - 1), divide.divisor.eq(length)]
        m.d.comb += divide.start.eq(stage.applied)
        halves.append(Net(divide.result, frac=frac))
    settling = Signal(_SETTLE)
    m.d.sync += settling.eq(Cat(divide.done, settling))
    m.d.sync += stage.sizing.eq(stage.applied | (stage.sizing & ~settling[-1]))
    return halves
