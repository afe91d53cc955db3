"""Exposure and focus statistics of the mosaic, for software that drives the sensor and the lens."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from bitisp.fixed import Engine, Fixed, Format
from bitisp.neighbourhood import grid_centres
from bitisp.params import Params
from bitisp.stage import Stage
from bitisp.strips import STRIP_PIXELS
from bitisp.video import Frame

ZONES = 5  # each way
GROUP = 4  # pixels that share a zone, each way, so that no beat and no Bayer cell is split


class MeterParams(Params):
    """Measure brightness, clipping and sharpness. No pixel changes."""

    clip: float = Field(0.98, ge=0, le=1)
    """A sample at or above this share of full scale counts as clipped."""


class Meter(Stage[MeterParams]):
    name = "meter"
    Params = MeterParams
    usual_place = 18
    takes = "bayer"
    depths = (8, 10, 12, 14, 16)

    def build(self) -> None:
        bits, level = self.input.bits, self.params.clip * self.input.full_scale
        self.clip = self.setting("clip", self.input.fmt, level, "The least code that is clipped")
        for row, column in np.ndindex(ZONES, ZONES):
            doc = f"Mean code in row {row}, column {column} of the zones"
            self.statistic(f"zone_{row}{column}", Format.unsigned(bits, 4), doc)
        self.statistic("clipped", Format.unsigned(1, 16), "Share of the samples that are clipped")
        self.statistic("focus", Format.unsigned(2 * bits, 4), "Mean square of a step of two pixels")

    def pixels(self, *channels: Fixed) -> Sequence[Fixed]:
        return channels

    def observe(self, frame: Frame, fx: Engine) -> None:
        rows, columns = (_zones(fx, length) for length in frame.shape)
        zones = (frame[down, across] for down in rows for across in columns)
        means = [(int(zone.sum(dtype=np.int64)), zone.size) for zone in zones]
        strips = np.array_split(frame, 1 + frame.size // STRIP_PIXELS)
        steps = (strip[:, 2:].astype(np.int64) - strip[:, :-2] for strip in strips)
        means += [
            (int(np.count_nonzero(frame >= self.clip.raw)), frame.size),
            (sum(int(np.vdot(step, step)) for step in steps), frame.size),
        ]
        for (name, statistic), (total, count) in zip(self.statistics.items(), means, strict=True):
            self.measured[name] = count and (total << statistic.fmt.frac_bits) // count


def _zones(fx: Engine, length: int) -> list[slice]:
    """A group lies in the zone of its first pixel. A small frame leaves some zones empty."""
    zone_of_group, _ = grid_centres(fx, length, ZONES)[::GROUP].split()
    edges = GROUP * np.searchsorted(zone_of_group, np.arange(ZONES + 1))
    return [*map(slice, edges[:-1], edges[1:])]
