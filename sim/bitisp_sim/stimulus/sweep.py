"""Every possible input pixel."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from bitisp import BitispError, Config
from bitisp.video import Frame, word_type
from bitisp_sim.stimulus.frames import Stimulus

MOST_BITS = 36


def check_sweepable(config: Config) -> None:
    for stage in config.build_stages():
        if stage.margin:
            raise BitispError(f"--exhaustive: {stage.name} looks at more than one pixel")
        if stage.adapts and not stage.params.bypass:
            raise BitispError(
                f"--exhaustive needs fixed settings: add --set {stage.name}.mode=manual"
            )


def exhaustive(
    depths: Sequence[int], size: tuple[int, int] | None = None, part: tuple[int, int] = (0, 1)
) -> Stimulus:
    """Every combination of codes of these depths, or every code at each site of a mosaic.

    `part` is which of how many even shares of the frames to give. One may be empty.
    """
    single, total = len(depths) == 1, 1 << sum(depths)
    width, height = size or ((512, 512) if single else (1024, 1024))
    per_frame = (width // 2) * (height // 2) if single else width * height
    if sum(depths) > MOST_BITS:
        raise BitispError(
            f"--exhaustive: 2^{sum(depths)} pixels would take years; for RGB, 12 bits is the most"
        )
    if not per_frame:
        raise BitispError("--exhaustive needs a mosaic of at least 2x2")
    firsts = range(0, total, per_frame)
    start, stop = (-(-len(firsts) * i // part[1]) for i in (part[0], part[0] + 1))

    def frames() -> Iterator[Frame]:
        for first in firsts[start:stop]:
            index = np.arange(first, first + per_frame)
            planes = np.empty((len(depths), per_frame), word_type(max(depths)))
            for plane, low, bits in zip(planes, accumulate([0, *depths]), depths, strict=False):
                plane[:] = index >> low & (1 << bits) - 1
            if single:
                codes = planes.reshape(height // 2, -1).repeat(2, 0).repeat(2, 1)
                yield np.pad(codes, ((0, height % 2), (0, width % 2)))
            else:
                yield np.moveaxis(planes.reshape(-1, height, width), 0, -1)

    return Stimulus("every input", width, height, stop - start, frames)
