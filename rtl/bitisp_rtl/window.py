"""The sums that symmetric 5×5 filters weigh."""

from dataclasses import dataclass

from amaranth import Signal

from bitisp_rtl.arithmetic import add
from bitisp_rtl.neighbourhood import Neighbourhood, neighbourhoods
from bitisp_rtl.pipe import Beat, Net, Pipe


@dataclass(frozen=True)
class Sums:
    centre: Net
    across: Net
    """The two neighbours one step left and right."""
    down: Net
    far_across: Net
    """The two neighbours two steps left and right."""
    far_down: Net
    diagonal: Net


@dataclass(frozen=True)
class Window(Sums):
    valid: Net
    flags: Net


def symmetric_sums(p: Pipe, w: Neighbourhood) -> Sums:
    near, far = (add(p, w.column[-dy], w.column[dy]) for dy in (1, 2))
    middle = p.delay(w.column[0])

    def pair(column: Net, dx: int) -> Net:
        return add(p, w.beside(column, -dx), w.beside(column, dx))

    return Sums(
        centre=w.beside(middle, 0),
        across=pair(middle, 1),
        down=w.beside(near, 0),
        far_across=pair(middle, 2),
        far_down=w.beside(far, 0),
        diagonal=pair(near, 1),
    )


def window(p: Pipe, beat: Beat, busy: Signal, max_width: int) -> Window:
    """Those of the first channel, for `transform`. `busy` is set when input must wait."""
    first = Beat(beat.valid, beat.flags, beat.channels[:1])
    valid, flags, (w,) = neighbourhoods(p, first, busy, (max_width, 2), radius=2)
    return Window(**vars(symmetric_sums(p, w)), valid=p.delay(valid), flags=p.delay(flags))
