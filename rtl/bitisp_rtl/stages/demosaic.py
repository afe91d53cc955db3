"""Demosaicing. The linear filters are shifts and adds."""

from collections.abc import Iterable, Sequence

from bitisp.stages.demosaic import Demosaic
from bitisp_rtl.arithmetic import add, requantise, subtract
from bitisp_rtl.blocks.directional import difference
from bitisp_rtl.blocks.roots import root_of, root_steps, squared
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.selection import choose, select
from bitisp_rtl.stage import Formula, StageRtl
from bitisp_rtl.window import symmetric_sums


class DemosaicRtl(StageRtl[Demosaic]):
    slot = 2
    built_in_if_set = ("method", "weight_bits")

    @classmethod
    def works_for(cls, model: Demosaic) -> int:
        computes_roots = model.params.method == "directional" and not model.roots.table
        return root_steps(model.roots.fmt) if computes_roots else 0

    @property
    def _is_directional(self) -> bool:
        return self.model.params.method == "directional"

    def prepared(self, p: Pipe, *channels: Net) -> Sequence[Net]:
        if self._is_directional:
            return [root_of(p, self.model.roots, self.values, v) for v in channels]
        return channels

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Iterable[Net]:
        (w,) = channels
        if self._is_directional:
            return w[0, 0], difference(p, self.model.directions, self.values, w)
        filters = _malvar if self.model.params.method == "malvar" else _bilinear
        colours = _by_site(p, w.site(self.setting(self.model.phase)), *filters(p, w))
        return [
            requantise(p, v, self.model.output.fmt, self.model.output_rounding) for v in colours
        ]

    def further_passes(self) -> Sequence[tuple[int, Formula]]:
        return [(1, self._from_differences)] if self._is_directional else []

    def _from_differences(self, p: Pipe, root: Neighbourhood, d: Neighbourhood) -> Iterable[Net]:
        site, roots = root.site(self.setting(self.model.phase)), self.model.roots
        red, _, blue = _by_site(p, site, *_bilinear(p, d))
        is_green = site.wired(site.value.xor())
        green = select(p, is_green, root[0, 0], add(p, root[0, 0], d[0, 0]))
        for colour in subtract(p, green, red), green, subtract(p, green, blue):
            yield squared(p, roots, requantise(p, colour, roots.fmt, self.model.output_rounding))


def _by_site(
    p: Pipe, site: Net, own: Net, green: Net, across: Net, down: Net, opposite: Net
) -> list[Net]:
    r = choose(p, site, own, across, down, opposite)
    g = choose(p, site, green, own, own, green)
    b = choose(p, site, opposite, down, across, own)
    return [r, g, b]


def _bilinear(p: Pipe, w: Neighbourhood) -> Sequence[Net]:
    column = add(p, w.column[-1], w.column[1])
    across, down = add(p, w[0, -1], w[0, 1]), w.beside(column, 0)
    diagonal = add(p, w.beside(column, -1), w.beside(column, 1))
    green = add(p, across, down)
    return w[0, 0], green.scaled(-2), across.scaled(-1), down.scaled(-1), diagonal.scaled(-2)


def _malvar(p: Pipe, mosaic: Neighbourhood) -> Sequence[Net]:
    """Each estimate is found in sixteenths."""
    w = symmetric_sums(p, mosaic)
    far = add(p, w.far_across, w.far_down)
    twice_centre_and_near = add(p, w.centre.scaled(1), add(p, w.across, w.down))
    green = subtract(p, twice_centre_and_near.scaled(2), far.scaled(1))

    thrice_centre, thrice_far = add(p, w.centre.scaled(1), w.centre), add(p, far.scaled(1), far)
    opposite = subtract(p, add(p, thrice_centre, w.diagonal).scaled(2), thrice_far)

    shared = subtract(p, add(p, w.centre.scaled(2), w.centre), w.diagonal).scaled(1)

    def along(near: Net, far: Net, far_other_way: Net) -> Net:
        ends = subtract(p, far_other_way, far.scaled(1))
        return add(p, add(p, near.scaled(3), shared), ends)

    across = along(w.across, w.far_across, w.far_down)
    down = along(w.down, w.far_down, w.far_across)
    return w.centre, *(estimate.scaled(-4) for estimate in (green, across, down, opposite))
