"""Which colour of a Bayer mosaic a pixel is."""

from bitisp_rtl.neighbourhood import Position
from bitisp_rtl.pipe import Net, Pipe


def bayer_site(p: Pipe, valid: Net, flags: Net, pattern: Net) -> Net:
    """One step: 0 for red, 1 for green on a red row, 2 for green on a blue row, 3 for blue."""
    return Position(p, valid, flags).site(pattern)
