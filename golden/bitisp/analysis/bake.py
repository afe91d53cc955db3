"""A colour map as a .cube for the lut3d stage, and what the stage then gets wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bitisp.analysis.pixels import Colours, strips
from bitisp.config import Config
from bitisp.io.cube import cube_text
from bitisp.pipeline import Pipeline
from bitisp.reference.arrays import Floats
from bitisp.reference.lut3d import identity_grid

ColourMap = Callable[[Floats], Floats]


@dataclass(frozen=True)
class CubeError:
    """In codes, over every channel of every pixel."""

    mean: float
    p99: int
    max: int


def lut3d_config(keys: dict[str, Any], picture_bits: int | None) -> Config:
    """The lut3d stage of a config alone, at the depth it gets there or else the picture's."""
    depth = next((bits for bits in (8, 10) if picture_bits and picture_bits <= bits), 12)
    keys = {"bits": depth, **keys}
    if isinstance(section := keys.get("lut3d"), dict):  # its file may be the one yet to be written
        keys["lut3d"] = {key: section[key] for key in section.keys() - {"file", "bypass"}}
    config = Config.from_dict(keys)
    return config.only(["lut3d"])


def bake(colour_map: ColourMap, size: int, comment: str) -> str:
    return cube_text(colour_map(identity_grid(size)).clip(0, 1), comment)


def cube_error(cube: str, colour_map: ColourMap, rgb: Colours, config: Config) -> CubeError:
    """The model's lut3d stage, loaded with this text, against the map itself, on a picture."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "baked.cube")
        path.write_text(cube, encoding="utf-8")
        stage = Pipeline(config.updated({"lut3d": {"file": str(path)}}))
    full_scale = stage.input.full_scale
    counts = np.zeros(full_scale + 1, dtype=np.int64)
    for strip in strips(rgb):
        codes = np.rint(strip * full_scale)
        wanted = np.rint(colour_map(codes / full_scale).clip(0, 1) * full_scale)
        errors = np.abs(stage.process(codes[:, None].astype(np.uint16))[:, 0] - wanted)
        counts += np.bincount(errors.ravel().astype(np.intp), minlength=len(counts))
    return CubeError(
        float(np.average(np.arange(len(counts)), weights=counts)),
        int(np.searchsorted(counts.cumsum(), 0.99 * counts.sum())),
        int(np.flatnonzero(counts)[-1]),
    )
