"""Y'CbCr 4:4:4 to 4:2:2."""

from collections.abc import Sequence

from bitisp.fixed import Fixed, select
from bitisp.neighbourhood import Neighbourhood
from bitisp.params import Params
from bitisp.stage import Stage
from bitisp.video import Video


class SubsampleParams(Params):
    """Halve the rate of chroma, to 4:2:2. Bypassed, it takes the even pixels' as it is."""


class Subsample(Stage[SubsampleParams]):
    name = "subsample"
    Params = SubsampleParams
    usual_place = 110
    takes = "ycbcr"
    bypassed = "Take the even pixels' chroma unfiltered"
    has_own_bypass = True

    def build(self) -> None:
        self.output = Video(self.input.bits, "ycbcr422")

    def neighbourhoods(self, *channels: Neighbourhood) -> Sequence[Fixed]:
        y, cb, cr = (w[0, 0] for w in channels)
        cb, cr = (select(self.settings["bypass"], c, self._smooth(c)) for c in (cb, cr))
        return y, select(channels[0].across.is_odd, cr.neighbour(-1), cb)

    def _smooth(self, c: Fixed) -> Fixed:
        beside = c.neighbour(-1, beyond="mirror") + c.neighbour(1, beyond="mirror")
        return self.to_output((beside + c.scaled(1)).scaled(-2))
