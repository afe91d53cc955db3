"""Malvar-He-Cutler demosaicing, in shifts and adds."""

from collections.abc import Sequence

from amaranth import Array

from bitisp.stages.demosaic import Demosaic
from bitisp_rtl.arithmetic import add, requantise, subtract
from bitisp_rtl.neighbourhood import Neighbourhood
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import StageRtl
from bitisp_rtl.window import symmetric_sums


def _times(power: int, net: Net) -> Net:
    """Multiply by 2**power, by moving the binary point."""
    return net.wired(net.value, net.frac - power)


class DemosaicRtl(StageRtl[Demosaic]):
    slot = 2
    model_only = ("method",)

    def neighbourhoods(self, p: Pipe, *channels: Neighbourhood) -> Sequence[Net]:
        (mosaic,) = channels
        w, site = symmetric_sums(p, mosaic), mosaic.site(self.setting(self.model.phase))

        # Each estimate is in sixteenths.
        far = add(p, w.far_across, w.far_down)
        twice_centre_and_near = add(p, _times(1, w.centre), add(p, w.across, w.down))
        green = subtract(p, _times(2, twice_centre_and_near), _times(1, far))

        thrice_centre = add(p, _times(1, w.centre), w.centre)
        thrice_far = add(p, _times(1, far), far)
        opposite = subtract(p, _times(2, add(p, thrice_centre, w.diagonal)), thrice_far)

        shared = _times(1, subtract(p, add(p, _times(2, w.centre), w.centre), w.diagonal))

        def along(near: Net, far: Net, far_other_way: Net) -> Net:
            ends = subtract(p, far_other_way, _times(1, far))
            return add(p, add(p, _times(3, near), shared), ends)

        across, down = (
            along(w.across, w.far_across, w.far_down),
            along(w.down, w.far_down, w.far_across),
        )
        own = _times(4, w.centre)

        def choose(*by_site: Net) -> Net:
            index, *choices = p.align(site, *by_site)
            values = Array(net.with_frac(0).value for net in choices)
            chosen = p.reg("chosen", lambda s: values[s], index, frac=4)
            return requantise(p, chosen, self.model.output.fmt, self.model.output_rounding)

        r = choose(own, across, down, opposite)
        g = choose(green, own, own, green)
        b = choose(opposite, down, across, own)
        return r, g, b
