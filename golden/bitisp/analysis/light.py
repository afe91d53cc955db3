"""Daylight of any temperature, and what it does to a colour.

A colour's reflectance is taken to be the mix of three Bézier curves that has its XYZ. That is
linear in XYZ, so a change of light is one 3×3 matrix.
"""

import warnings
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from bitisp.analysis.pixels import Colours
from bitisp.config import Config
from bitisp.errors import BitispError, require
from bitisp.io.codes import strips
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode, srgb_encode
from bitisp.reference.saturation import RGB_TO_XYZ
from bitisp.video import Frame, Video

WAVELENGTHS = np.arange(380, 781, 5)

WARMEST, COOLEST = 2500, 25000
"""Kelvin. The CIE formula is for 4000 K and up; taken lower, it turns back near 2250 K."""


def _observer() -> Floats:
    colour = require("colour", extra="colour")
    return colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS]


def d65() -> Floats:
    return require("colour", extra="colour").SDS_ILLUMINANTS["D65"][WAVELENGTHS]


@cache
def daylight(kelvin: float) -> Floats:
    """The CIE daylight spectrum, at `WAVELENGTHS`."""
    colour = require("colour", extra="colour")
    with warnings.catch_warnings(action="ignore"):  # that the temperature is under 4000 K
        xy = colour.temperature.CCT_to_xy_CIE_D(kelvin)
    return colour.sd_CIE_illuminant_D_series(xy, M1_M2_rounding=False)[WAVELENGTHS]


def seen(reflectances: Floats, light: Floats) -> Floats:
    """XYZ of surfaces, one spectrum a row, scaled so that a perfect white has Y = 1."""
    response = light[:, None] * _observer()
    return reflectances @ response / response[:, 1].sum()


def white_of(kelvin: float) -> Floats:
    return seen(np.ones(len(WAVELENGTHS)), daylight(kelvin))


def basis_matrix(light: Floats) -> Floats:
    """From the three Bézier weights to XYZ, not normalised."""
    t = np.linspace(0, 1, len(WAVELENGTHS))
    basis = np.stack([4 * (1 - t) * t**3, 6 * (1 - t) ** 2 * t**2, 4 * (1 - t) ** 3 * t], axis=1)
    return (light[:, None] * _observer()).T @ basis


@cache
def from_d65(kelvin: float) -> Floats:
    """From XYZ under D65 to XYZ under daylight of this temperature and the same luminance."""
    source, target = (
        basis_matrix(light) / (light @ _observer()[:, 1]) for light in (d65(), daylight(kelvin))
    )
    return target @ np.linalg.inv(source)


def check_kelvin(kelvin: float) -> None:
    if not WARMEST <= kelvin <= COOLEST:
        raise BitispError(f"relighting works from {WARMEST} to {COOLEST} K, not at {kelvin:g} K")


def relight_matrix(source: float, target: float) -> Floats:
    """From linear sRGB under one temperature to linear sRGB under another."""
    check_kelvin(source)
    check_kelvin(target)
    before, after = from_d65(source) @ RGB_TO_XYZ, from_d65(target) @ RGB_TO_XYZ
    change = after @ np.linalg.inv(before)
    return np.linalg.inv(RGB_TO_XYZ) @ change @ RGB_TO_XYZ


def relit(rgb: Colours, matrix: ArrayLike, video: Video, *, linear: bool) -> Frame:
    """A picture from 0 to 1 under a matrix for linear light, encoded as it came."""
    codes = np.empty(rgb.shape, np.uint16)
    for strip in strips(rgb):
        light = (rgb[strip] if linear else srgb_decode(rgb[strip].astype(float))) @ np.transpose(
            matrix
        )
        light = light.clip(0, 1)
        codes[strip] = np.rint((light if linear else srgb_encode(light)) * video.full_scale)
    return codes


def for_ccm(matrix: Floats) -> list[list[float]]:
    """The value of `[ccm] matrix`, after the stage has accepted it."""
    rows = (matrix.round(5) + 0.0).tolist()  # + 0.0: never "-0.0"
    Config.from_dict({"stages": ["ccm"], "ccm": {"matrix": rows}})
    return rows
