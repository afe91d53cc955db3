"""One curve from 0..1 to 0..1, from a 1D .cube or a CSV file."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bitisp.errors import BitispError
from bitisp.io.csv import read_numbers
from bitisp.io.cube import NEGLIGIBLE, clip_to_unit, load_curves
from bitisp.io.files import read_text
from bitisp.reference.arrays import Floats

_X = ("x", "in", "input", "address")
_Y = ("y", "out", "output", "value")
_FULL_SCALES = [(1 << bits) - 1 for bits in range(8, 17)]
_OVERSHOOT = 2  # a column that goes higher is in some other unit, and clipping would ruin it


def sample_curve(path: Path, x: ArrayLike) -> tuple[Floats, list[str]]:
    """The curve at `x`, clipped to 0..1, and notes on whatever was changed to get it."""
    sample = _sample_cube if path.suffix.lower() == ".cube" else _sample_csv
    y, notes = sample(path, np.asarray(x, dtype=np.float64))
    y, clipping = clip_to_unit(y)
    return y, [f"{path}: {note}" for note in notes + clipping]


def _sample_cube(path: Path, x: Floats) -> tuple[Floats, list[str]]:
    rgb, notes = load_curves(path, x)
    spread = np.ptp(np.clip(rgb, 0, 1), axis=1).max()
    if spread > NEGLIGIBLE:
        notes.append(
            f"the channels differ by up to {spread:.2%} of full scale, and all three get "
            "green's curve; the lut3d stage can keep them apart"
        )
    return rgb[:, 1], notes


def _sample_csv(path: Path, x: Floats) -> tuple[Floats, list[str]]:
    has_x = _has_x(read_text(path))
    columns = read_numbers(path, [_X, _Y] if has_x else [_Y]).T
    if columns.shape[1] < 2:
        raise BitispError(f"{path}: a curve needs at least two rows")
    notes = [] if has_x else [f"one column, read as {columns.size} evenly spaced values"]
    xs = _to_unit(columns[0], "x", path, notes) if has_x else np.linspace(0, 1, columns.shape[1])
    ys = _to_unit(columns[-1], "y", path, notes)

    if xs[0] > xs[-1]:
        columns, xs, ys = columns[:, ::-1], xs[::-1], ys[::-1]
    if (unordered := np.flatnonzero(np.diff(xs) <= 0)).size:
        before, after = columns[0, unordered[0] : unordered[0] + 2]
        raise BitispError(
            f"{path}: x must rise or fall throughout, but {before:g} is next to {after:g}"
        )
    if xs[0] > x.min() + NEGLIGIBLE or xs[-1] < x.max() - NEGLIGIBLE:
        notes.append(f"x covers only {xs[0]:g}..{xs[-1]:g}; the curve is flat outside that")
    return np.interp(x, xs, ys), notes


def _has_x(text: str) -> bool:
    """By the header or, failing that, by whether most rows hold more than one number."""
    lines = [re.findall(r"""[^\s,;|"'#]+""", line) for line in text.lower().split("\n")]
    for words in lines:
        if set(words) & set(_X) and set(words) & set(_Y):
            return True
        if len(words) == 1 and words[0] in _X + _Y:
            return words[0] in _X  # under y alone, a comma is a decimal mark
    counts = [sum(bool(re.match(r"[-+−]?\.?\d", word)) for word in words) for words in lines]
    return sum(count > 1 for count in counts) > counts.count(1)


def _to_unit(column: Floats, name: str, path: Path, notes: list[str]) -> Floats:
    """Fractions of full scale. A column of codes shows its depth by reaching full scale."""
    top = column.max()
    if top in _FULL_SCALES:
        notes.append(f"{name} is read as {int(top).bit_length()}-bit codes")
        return column / top
    if top > _OVERSHOOT:
        raise BitispError(
            f"{path}: {name} reaches {top:g}; give fractions of full scale, from 0 to 1, "
            "or codes that reach full scale, such as 255 or 1023"
        )
    return column
