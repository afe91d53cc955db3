"""Hot and dead pixels of the mosaic, replaced by the median of their own colour's neighbours."""

from collections.abc import Iterator, Sequence

from pydantic import Field

from bitisp.blocks.roots import Roots
from bitisp.fixed import Fixed, is_less, maximum, minimum, ordered, select, sum_of
from bitisp.neighbourhood import Neighbourhood
from bitisp.params import Windowed
from bitisp.stage import Stage
from bitisp.video import DEPTHS, SAME_COLOUR


class DefectsParams(Windowed):
    """Mend single hot and dead pixels."""

    threshold: float = Field(0.0625, ge=0, le=0.99)
    """How far a pixel must stand out of its neighbours, in square roots of full scale."""


class Defects(Stage[DefectsParams]):
    name = "defects"
    Params = DefectsParams
    usual_place = 12
    takes = "bayer"
    depths = DEPTHS
    margin = 2

    def build(self) -> None:
        self.roots = Roots(self)
        steps = self.params.threshold * 2**self.roots.fmt.int_bits
        self.threshold = self.setting("threshold", self.roots.fmt, steps, "In steps of a root")

    def prepared(self, *channels: Fixed) -> Sequence[Fixed]:
        return [*map(self.roots.of, channels)]

    def neighbourhoods(self, *channels: Neighbourhood) -> Iterator[Fixed]:
        (w,) = channels
        ring = ordered(*(w[offset] for offset in SAME_COLOUR))
        # Twice what the other colours show of a thin line through the pixel, across and down.
        lines = [
            w[0, -1] + w[0, 1] - sum_of(w[-2, -1], w[-2, 1], w[2, -1], w[2, 1]).scaled(-1),
            w[-1, 0] + w[1, 0] - sum_of(w[-1, -2], w[1, -2], w[-1, 2], w[1, 2]).scaled(-1),
        ]
        # An equal neighbour vouches for nothing: it is stuck too, or the pixel's own mirror image.
        least = select(ring[0] - w[0, 0], ring[0], ring[1])
        greatest = select(ring[-1] - w[0, 0], ring[-1], ring[-2])
        hot = is_less(greatest + self.threshold + maximum(*lines, 0), w[0, 0])
        dead = is_less(w[0, 0], least - self.threshold + minimum(*lines, 0))
        mended = (ring[3] + ring[4]).scaled(-1) + sum_of(*lines).scaled(-2)
        mended = mended.requantise(self.roots.fmt, "floor")
        yield self.roots.squared(select(maximum(hot, dead), mended, w[0, 0]))
