"""Every operator by name, and a sheet of them all."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from bitisp.calibrate.tone import curve as curves
from bitisp.calibrate.tone.operators import OPERATORS as CURVES
from bitisp.calibrate.tone.operators import from_table
from bitisp.params import Section
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_encode
from bitisp.stages.local_tone import LocalToneParams
from bitisp.tonemap.base import Advance, Operator, Picture, block_means
from bitisp.tonemap.gradients import Fattal, Lcis
from bitisp.tonemap.hardware import through_curve, through_stage
from bitisp.tonemap.layers import Durand, Foveal, Layered
from bitisp.tonemap.surround import DodgeBurn, Lcrt, Retinex
from bitisp.tonemap.vision import ReinhardDevlin, Ward

_ON_HOST = Durand, DodgeBurn, Fattal, Lcis, Retinex, Lcrt, Layered, Foveal, Ward, ReinhardDevlin
_HOST_NAMES = [kind.name for kind in _ON_HOST]
OPERATORS: dict[str, type[Section]] = {
    "local_tone": LocalToneParams,
    **dict(zip(_HOST_NAMES, _ON_HOST, strict=True)),
    **{name + "-curve" * (name in _HOST_NAMES): kind for name, kind in CURVES.items()},
}
TILE, ACROSS, CAPTION = 512, 4, 22


def make_operator(name: str, assignments: Iterable[str] = ()) -> Section:
    return from_table(OPERATORS, "operator", name, assignments)


def every_operator() -> dict[str, Section]:
    """With their defaults, and each kind of Retinex."""
    found: dict[str, Section] = {}
    for name, kind in OPERATORS.items():
        if kind is Retinex:
            kinds = "single-scale", "multiscale", "colour-restored"
            found |= {f"{name}, {each}": make_operator(name, [f"kind={each}"]) for each in kinds}
        else:
            found[name] = kind()
    return found


def tonemap(picture: Picture, operator: Section, advance: Advance = lambda share: None) -> Floats:
    """Linear RGB from 0 to 1."""
    if isinstance(operator, Operator):
        linear = operator.apply(picture, advance)
    elif isinstance(operator, curves.Operator):
        linear = through_curve(picture, operator)
    else:
        assert isinstance(operator, LocalToneParams)
        linear = through_stage(picture, operator)
    return np.clip(linear, 0, 1)


def as_srgb(linear: Floats) -> NDArray[np.uint8]:
    return np.rint(255 * srgb_encode(linear)).astype(np.uint8)


def thumbnail(linear: Floats) -> NDArray[np.uint8]:
    return as_srgb(block_means(linear, -(-max(linear.shape[:2]) // TILE)))


def sheet(thumbnails: Mapping[str, NDArray[np.uint8]]) -> NDArray[np.uint8]:
    height, width, _ = next(iter(thumbnails.values())).shape
    height, width = height + CAPTION, max(width, 200) + 4
    page = Image.new("RGB", (ACROSS * width, -(-len(thumbnails) // ACROSS) * height), "white")
    for index, (name, tile) in enumerate(thumbnails.items()):
        left, top = index % ACROSS * width, index // ACROSS * height
        page.paste(Image.fromarray(tile), (left + 2, top + CAPTION))
        ImageDraw.Draw(page).text((left + 4, top + 3), name, "black", font_size=15)
    return np.asarray(page)
