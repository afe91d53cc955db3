"""What stands for full scale in a column of a curve."""

from pathlib import Path
from typing import NamedTuple

from bitisp.errors import BitispError
from bitisp.reference.arrays import Floats

_FULL_SCALES = [(1 << bits) - 1 for bits in range(8, 17)]
_OVERSHOOT = 2  # a column that goes higher is in some other unit, and clipping would ruin it


class Scale(NamedTuple):
    """A config key that can state a column's full scale, and its value."""

    key: str
    stated: float | None = None


def shows_its_scale(column: Floats) -> bool:
    """Fractions do, and so do codes that reach full scale."""
    return bool(column.max() in _FULL_SCALES or column.max() <= _OVERSHOOT)


def full_scale(
    path: Path, name: str, column: Floats, scale: Scale, table_bits: int = 0
) -> tuple[float, list[str]]:
    """The divisor, and a note if it was assumed. With `table_bits`, the column may be a table."""
    top = column.max()
    if scale.stated:
        if top > _OVERSHOOT * scale.stated:
            raise BitispError(
                f"{path}: {name} reaches {top:g}, but {scale.key} is {scale.stated:g}"
            )
        note = f"{name} looks like fractions, but {scale.key} is {scale.stated:g}"
        return scale.stated, [note] if top <= 1 and scale.stated > _OVERSHOOT else []
    doubt = f"{scale.key} can state another full scale"
    if top <= _OVERSHOOT:
        return 1, [f"{name} is read as fractions; {doubt}"] if table_bits and top > 0 else []
    # An exact 2^n is a knee table's last node, one code past white.
    depths = [n for n in range(8, 17, 2) if 1 << (n - 1) < top <= 1 << n]
    if top in _FULL_SCALES:
        bits = int(top).bit_length()
        if table_bits in (0, bits):
            return top, [f"{name} is read as {bits}-bit codes"]
    elif top < 1 << table_bits:
        bits = table_bits
    elif depths:
        bits = depths[0]
    else:
        raise BitispError(
            f"{path}: {name} reaches {top:g}, which shows no scale; "
            f"set {scale.key} to the {name} that stands for full scale"
        )
    scaled = f", and scaled to `out_bits` of {table_bits}" if table_bits not in (0, bits) else ""
    return (1 << bits) - 1, [
        f"{name} reaches {top:g}, so is read as {bits}-bit codes{scaled}; {doubt}"
    ]
