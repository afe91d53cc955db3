"""Four estimators of the colour temperature of a picture's light.

Each takes the XYZ of the usable pixels, one a row, as `pixels.usable_xyz` gives them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bitisp.analysis import loci as reference
from bitisp.analysis.light import COOLEST, WARMEST, from_d65, white_of
from bitisp.analysis.pixels import Colours, strips, xyz_to_lab, xyz_to_uv, xyz_to_xy
from bitisp.errors import BitispError
from bitisp.reference.arrays import Floats
from bitisp.reference.saturation import RGB_TO_XYZ

DAYLIGHT_GAMUTS = (4000, 10000)
LAMP_GAMUTS = (2800, 6775)

_HIGHLIGHT_SHARE = 0.05
_AGREEING_UV = 0.02
_AGREEING_MIRED = 25
_SEARCHED_AT_ONCE = 1 << 16


class NoEstimate(BitispError):
    """The picture has nothing that this method can go by."""


@dataclass(frozen=True)
class Estimate:
    kelvin: float
    credibility: float | None
    """From 0 to 1, by the method's own measure; None where that has no value."""
    details: dict[str, float] = field(default_factory=dict)


def estimate(
    xyz: Colours, method: str, note: Callable[[str], None], *, lamps: bool, normalise: bool
) -> dict[str, Estimate]:
    """One method's result or, for "all", that of each that has one, the most accurate first."""
    methods: dict[str, Callable[[Colours], Estimate]] = {
        "highlight": highlight,
        "gamut": partial(gamut, lamps=lamps),
        "hue-loci": partial(hue_loci, normalise=normalise),
        "loci": loci,
    }
    if method != "all":
        return {method: methods[method](xyz)}
    estimates = {}
    for name, estimator in methods.items():
        try:
            estimates[name] = estimator(xyz)
        except NoEstimate as reason:
            note(f"{name}: {reason}")
    return estimates


def mccamy(x: float, y: float) -> float:
    """The correlated colour temperature of a chromaticity, held between 1700 and 25000 K."""
    # The cubic turns back beyond m = 1.23, and m changes sign below the epicentre.
    m = min((x - 0.332) / max(y - 0.1858, 1e-9), 1.2)
    return min(-437 * m**3 + 3601 * m**2 - 6861 * m + 5514.31, COOLEST)


def highlight(xyz: Colours) -> Estimate:
    """The temperature of the brightest pixels' mean chromaticity.

    Credibility is the share of those pixels that have about the colour of that light.
    """
    bright = xyz[xyz[:, 1] >= np.quantile(xyz[:, 1], 1 - _HIGHLIGHT_SHARE)]
    x, y = np.sum([xyz_to_xy(strip).sum(axis=0) for strip in strips(bright)], axis=0) / len(bright)
    kelvin = mccamy(x, y)
    white = xyz_to_uv(white_of(max(kelvin, WARMEST)))
    near = (np.hypot(*(xyz_to_uv(strip) - white).T) < _AGREEING_UV for strip in strips(bright))
    return Estimate(kelvin, sum(map(np.count_nonzero, near)) / len(bright), {"x": x, "y": y})


def gamut(xyz: Colours, *, lamps: bool = False) -> Estimate:
    """Two temperatures, weighted by the pixels inside the sRGB gamut as relit by each."""
    pair = LAMP_GAMUTS if lamps else DAYLIGHT_GAMUTS
    # A colour is inside a triangle when it takes no negative amount of any corner.
    unmix = [np.linalg.inv(from_d65(kelvin) @ RGB_TO_XYZ) for kelvin in pair]
    counts = np.zeros(4, dtype=np.int64)
    for strip in strips(xyz):
        first, second = ((matrix @ strip.T >= 0).all(axis=0) for matrix in unmix)
        counts += np.bincount(first + 2 * second, minlength=4)
    _, only_first, only_second, both = counts.tolist()
    exclusive = only_first + only_second
    if not exclusive + both:
        raise NoEstimate(f"no usable pixels lie in the gamut of {pair[0]} K or of {pair[1]} K")
    return Estimate(
        float(np.average(pair, weights=(only_first + both, only_second + both))),
        1 - only_first / exclusive if exclusive else None,
        {"exclusive_share": exclusive / (exclusive + both)},
    )


def hue_loci(xyz: Colours, *, normalise: bool = False) -> Estimate:
    """Each region's loci vote for the temperature at which they pass nearest to its pixels."""
    homes = reference.reference_regions()
    points = xyz_to_lab(reference.reference_loci())[..., 1:]
    gaps = np.full(points.shape[:2], np.inf)
    counts = np.zeros(len(set(homes)))
    for strip in strips(xyz, _SEARCHED_AT_ONCE):
        lab = xyz_to_lab(strip)
        regions = reference.regions(lab)
        counts += np.bincount(regions, minlength=len(counts))
        for region in range(len(counts)):
            own = homes == region
            found = reference.distances(points[own], lab[regions == region, 1:])
            gaps[own] = np.minimum(gaps[own], found)

    votes = reference.TEMPERATURES[gaps.argmin(axis=1)]
    shares = counts / len(xyz)
    weights = shares[homes] / np.bincount(homes)[homes]
    weights[homes == reference.RED] *= 0.7 / 1.3
    neutral = (homes >= reference.LIGHT) & (weights > 0)
    if neutral.any():  # the two halves are one region, whose loci count equally
        weights[neutral] = weights[neutral].mean()
    kelvin = float(weights @ votes / (weights.sum() if normalise else 1))
    red_share = float(shares[reference.RED])
    return Estimate(kelvin, _agreement(votes, weights, kelvin), {"red_share": red_share})


def loci(xyz: Colours) -> Estimate:
    """Every locus votes for the temperature at which it passes nearest to a pixel, in CIELAB."""
    points = xyz_to_lab(reference.reference_loci())
    labs = map(xyz_to_lab, strips(xyz, _SEARCHED_AT_ONCE))
    gaps = np.min([reference.distances(points, lab) for lab in labs], axis=0)
    votes, nearest = reference.TEMPERATURES[gaps.argmin(axis=1)], gaps.min(axis=1)
    weights = 1 / nearest if nearest.all() else (nearest == 0).astype(np.float64)
    kelvin = float(np.average(votes, weights=weights))
    return Estimate(kelvin, _agreement(votes, weights, kelvin))


def _agreement(votes: Floats, weights: Floats, kelvin: float) -> float:
    """The share of the vote that was cast close to the result."""
    return float(np.average(np.abs(1e6 / votes - 1e6 / kelvin) <= _AGREEING_MIRED, weights=weights))
