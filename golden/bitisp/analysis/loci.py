"""Twenty reference colours, the locus each traces as the light changes, and the pixels nearest."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from bitisp.analysis.light import WAVELENGTHS, d65, from_d65, seen
from bitisp.analysis.pixels import Colours, xyz_to_lab
from bitisp.errors import require
from bitisp.reference.arrays import Floats
from bitisp.reference.saturation import RGB_TO_XYZ

TEMPERATURES = np.sort([6500, *range(4000, 25001, 1000)])

RED, GREEN, BLUE, LIGHT, DARK = range(5)
"""The regions of CIELCh: three hue sectors, and the two halves of the neutral core."""

_SECTOR_EDGES = (70, 210, 325)
_NEUTRAL_CHROMA = 15

_CORNERS = ((1, 0, 0), (1, 0, 1), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1))
_PATCHES = (
    *("dark skin", "light skin", "moderate red"),
    *("foliage", "bluish green", "yellow green", "green", "yellow"),
    *("blue sky", "blue flower", "purplish blue", "cyan"),
    # The chart's black, since a perfect one is the same under every light and has no locus.
    *("white 9.5 (.05 D)", "black 2 (1.5 D)"),
)


@cache
def references() -> Floats:
    """XYZ under D65 of the sRGB primaries and secondaries, and 14 ColorChecker patches."""
    chart = require("colour", extra="colour").SDS_COLOURCHECKERS["BabelColor Average"]
    patches = seen(np.array([chart[name][WAVELENGTHS] for name in _PATCHES]), d65())
    return np.concatenate([_CORNERS @ RGB_TO_XYZ.T, patches])


@cache
def reference_loci() -> Floats:
    """XYZ, indexed [reference, temperature]."""
    return np.stack([references() @ from_d65(kelvin).T for kelvin in TEMPERATURES], axis=1)


def regions(lab: Floats) -> NDArray[np.intp]:
    lightness, a, b = lab.T
    sector = np.searchsorted(_SECTOR_EDGES, np.degrees(np.arctan2(b, a)) % 360, "right") % 3
    neutral = a**2 + b**2 < _NEUTRAL_CHROMA**2
    return np.where(neutral, np.where(lightness >= 50, LIGHT, DARK), sector)


def reference_regions() -> NDArray[np.intp]:
    return regions(xyz_to_lab(references()))


def distances(points: Floats, pixels: Colours) -> Floats:
    """How far each point is from the pixel nearest to it; infinite if there is none."""
    tree = require("scipy.spatial", extra="colour").KDTree
    # Few points are asked for, so a rough tree that is quick to build is the fastest.
    return tree(pixels, leafsize=512, balanced_tree=False, compact_nodes=False).query(points)[0]
