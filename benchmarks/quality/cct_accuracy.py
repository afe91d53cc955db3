"""The error of each colour-temperature estimator, on scenes rendered under known lights.

A scene is a patchwork of measured surfaces, unevenly lit, seen by the CIE observer, exposed so
that 1% of it clips, and stored with noise as 8-bit sRGB. None of the surfaces is from the
ColorChecker, which the loci methods take their references from.
"""

from collections import defaultdict
from functools import partial

import colour
import numpy as np
from colour.quality.cfi2017 import load_TCS_CIE2017

from bitisp.analysis import cct
from bitisp.analysis.pixels import usable_xyz, xyz_to_xy

SHAPE = colour.SpectralShape(380, 780, 5)
LIGHTS = (2800, 3400, 4000, 5000, 6500, 8000, 10000)
SCENES = 40
PIXELS = 4096
KINDS = {
    "40 surfaces and a white": (40, True),
    "40 surfaces": (40, False),
    "6 surfaces": (6, False),
}
METHODS = {
    "highlight": cct.highlight,
    "gamut": cct.gamut,
    "gamut --lamps": partial(cct.gamut, lamps=True),
    "hue-loci": cct.hue_loci,
    "hue-loci --normalise": partial(cct.hue_loci, normalise=True),
    "loci": cct.loci,
    "the picture's mean colour": lambda xyz: cct.Estimate(
        cct.mccamy(*xyz_to_xy(xyz.mean(axis=0))), None
    ),
    "always 6500 K": lambda xyz: cct.Estimate(6500, None),
}


def surfaces():
    """The 99 CIE 2017 colour samples and the 190 RAW to ACES patches, one spectrum a row."""
    sets = (load_TCS_CIE2017(SHAPE), colour.characterisation.read_training_data_rawtoaces_v1())
    return np.concatenate([spectra[SHAPE.wavelengths].T for spectra in sets])


def response(kelvin):
    """From reflectance to linear sRGB, under a black body below 4000 K and daylight from there."""
    if kelvin < 4000:
        light = colour.sd_blackbody(kelvin, SHAPE)
    else:
        light = colour.sd_CIE_illuminant_D_series(colour.temperature.CCT_to_xy_CIE_D(kelvin))
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][SHAPE.wavelengths]
    to_rgb = colour.RGB_COLOURSPACES["sRGB"].matrix_XYZ_to_RGB
    return light[SHAPE.wavelengths][:, None] * observer @ to_rgb.T


def render(reflectances, to_rgb, random):
    areas = random.dirichlet(np.full(len(reflectances), 2.0))
    linear = (reflectances @ to_rgb)[random.choice(len(areas), PIXELS, p=areas)]
    linear *= random.uniform(0.3, 1, (PIXELS, 1))
    linear /= np.quantile(linear.max(axis=1), 0.99)
    codes = 255 * colour.cctf_encoding(linear.clip(0, 1)) + random.normal(0, 0.5, linear.shape)
    return np.rint(codes).clip(0, 255) / 255


def trials():
    """For each method, rows of the kind of scene, the light, the error and the credibility."""
    library, rows = surfaces(), defaultdict(list)
    # The whitest measured surface: the one whose lowest visible reflectance is highest.
    white = library[library[:, 8:65].min(axis=1).argmax()]
    random = np.random.default_rng(0)
    for kelvin in LIGHTS:
        to_rgb = response(kelvin)
        for kind, (count, with_white) in enumerate(KINDS.values()):
            for _ in range(SCENES):
                chosen = [*random.choice(library, count, replace=False), *[white] * with_white]
                xyz = usable_xyz(render(np.array(chosen), to_rgb, random))
                for name, method in METHODS.items():
                    found = method(xyz)
                    error = abs(1e6 / found.kelvin - 1e6 / kelvin)
                    rows[name].append((kind, kelvin, error, found.credibility))
    return {name: np.array(table, dtype=float).T for name, table in rows.items()}


def print_table(columns, rows):
    print("\n| Method | " + " | ".join(columns) + " |\n|---|" + "--:|" * len(columns))
    for name, values in rows.items():
        print(f"| {name} | " + " | ".join(f"{value:.0f}" for value in values) + " |")


def main():
    by_light, by_scene, by_credibility = {}, {}, {}
    for name, (kind, kelvin, error, credibility) in trials().items():
        by_light[name] = [*(error[kelvin == light].mean() for light in LIGHTS), error.mean()]
        by_scene[name] = [error[kind == n].mean() for n in range(len(KINDS))]
        by_scene[name] += np.percentile(error, [50, 95]).tolist()
        if not np.isnan(credibility).all():
            halves = (credibility < 0.5, credibility >= 0.5)
            by_credibility[name] = [*(error[half].mean() for half in halves), halves[1].sum()]
    print(f"Absolute error in mired, over {len(LIGHTS) * len(KINDS) * SCENES} scenes")
    print_table([*(f"{light} K" for light in LIGHTS), "All"], by_light)
    print_table([*KINDS, "Median", "95th percentile"], by_scene)
    print_table(["Credibility under 0.5", "0.5 or more", "Scenes at 0.5 or more"], by_credibility)


if __name__ == "__main__":
    main()
