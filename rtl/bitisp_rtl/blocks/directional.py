"""Green less the site's own colour, estimated along an edge and not across it."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Const

from bitisp.blocks.directional import QUIET, RATIO, Directions
from bitisp_rtl.arithmetic import add, mix, requantise, rough_log2, subtract, sum_of
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import distance
from bitisp_rtl.tables import look_up
from bitisp_rtl.values import Values

FIVE = range(-2, 3)


def difference(p: Pipe, model: Directions, values: Values, w: Neighbourhood) -> Net:
    """What is found down a column is found once, and taken from either side."""

    def row(dy: int) -> list[Net]:
        return _differences(p, lambda dx: w[dy, dx], (-1, 1) if dy else (-1, 0, 1))

    rows = [*map(row, FIVE)]
    column = _differences(p, w.column.__getitem__, (-1, 0, 1))
    across, down = _estimate(p, *rows[2]), w.beside(_estimate(p, *column), 0)

    change_down = distance(p, column[0], column[-1])
    activity_across = _activity(p, [distance(p, each[0], each[-1]) for each in rows])
    activity_down = _activity(p, [w.beside(change_down, dx) for dx in FIVE])
    ratio = requantise(p, subtract(p, activity_across, activity_down), RATIO)
    from_least = ratio.wired(Cat(ratio.value[:-1], ~ratio.value[-1]))
    return mix(p, look_up(p, model.shares, values, from_least), down, across, model.fmt)


def _differences(p: Pipe, at: Callable[[int], Net], places: Sequence[int]) -> list[Net]:
    """At each of these places on a line, four times its other colour less the site's own."""

    def of(n: int) -> Net:
        near = subtract(p, add(p, at(n - 1), at(n + 1)), at(n))
        both = subtract(p, near.scaled(1), add(p, at(n - 2), at(n + 2)))
        return both.wired(both.value[: len(at(n).value) + 3].as_signed())

    return [*map(of, places)]


def _estimate(p: Pipe, before: Net, here: Net, after: Net) -> Net:
    return subtract(p, here.scaled(1), add(p, before, after)).scaled(-4)


def _activity(p: Pipe, changes: Sequence[Net]) -> Net:
    return rough_log2(p, sum_of(p, *changes, Net(Const(QUIET))), RATIO.frac_bits)
