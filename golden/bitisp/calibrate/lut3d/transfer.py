"""Colour transfer: a table that gives one picture the mean and spread of another's colours."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bitisp.analysis.pixels import Colours, strips, xyz_to_lab
from bitisp.calibrate.capture import is_table
from bitisp.errors import BitispError
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.io.source import Note
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode, srgb_encode
from bitisp.reference.lut3d import identity_grid, trilinear
from bitisp.reference.saturation import RGB_TO_RELATIVE_XYZ, RGB_TO_XYZ, lab_f_inverse

LEAST_SPREAD = 0.5
"""In CIELAB. A channel with less, such as a grey picture's a*, is only shifted."""


def read_picture(path: Path, options: ReadOptions, note: Note) -> Colours:
    if is_table(path):
        raise BitispError(f"--method transfer takes whole pictures, but {path} is a table")
    return open_clip(path, options).unit_rgb(note)


def _lab(rgb: Floats, linear: bool) -> Floats:
    return xyz_to_lab((rgb if linear else srgb_decode(rgb)) @ RGB_TO_XYZ.T)


def moments(rgb: Colours, *, linear: bool) -> Floats:
    """(2, 3): the mean and the deviation of L*, a* and b*."""
    labs = (_lab(strip, linear) for strip in strips(rgb))
    mean, square = np.sum([(x.sum(axis=0), (x**2).sum(axis=0)) for x in labs], axis=0) / (
        rgb.size / 3
    )
    return np.array([mean, np.sqrt(np.maximum(square - mean**2, 0))])


@dataclass(frozen=True)
class Transfer:
    source: Floats
    target: Floats
    """Their `moments`."""
    linear: bool

    def lab(self, rgb: Floats) -> Floats:
        (mean, spread), (new_mean, new_spread) = self.source, self.target
        gain = np.where(spread < LEAST_SPREAD, 1, new_spread / np.maximum(spread, LEAST_SPREAD))
        return (_lab(rgb, self.linear) - mean) * gain + new_mean

    def grid(self, size: int) -> Floats:
        lightness, a, b = np.moveaxis(self.lab(identity_grid(size)), -1, 0)
        y = (lightness + 16) / 116
        xyz = lab_f_inverse(np.stack([y + a / 500, y, y - b / 200], axis=-1))
        rgb = np.clip(xyz @ np.linalg.inv(RGB_TO_RELATIVE_XYZ).T, 0, 1)
        return rgb if self.linear else srgb_encode(rgb)


def sheet(source: Colours, target: Colours, grid: Floats, *, linear: bool) -> NDArray[np.uint8]:
    """The source, the source through the table, and the target."""
    few, wanted = (
        rgb[:: (step := 1 + len(rgb) // 720), ::step].astype(float) for rgb in (source, target)
    )
    tiles = []
    for rgb in few, trilinear(few, grid), wanted:
        tile = Image.fromarray(
            np.rint(255 * (srgb_encode(rgb) if linear else rgb)).astype(np.uint8)
        )
        tiles.append(np.asarray(tile.resize((min(1080, 1 + 360 * tile.width // tile.height), 360))))
    return np.hstack(tiles)
