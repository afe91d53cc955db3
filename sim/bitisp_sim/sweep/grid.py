"""The values of `--key`, and the points that they make."""

import re
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import Any

from bitisp import BitispError
from bitisp.io.toml import merge, parse_assignment

MOST_POINTS = 1000
Keys = Mapping[str, Any]
"""By dotted name."""


def _values(option: str) -> tuple[str, list[Any]]:
    key, equals, text = (part.strip() for part in option.partition("="))
    if not (key and equals and text):
        raise BitispError(f"--key {option!r}: expected KEY=5..12 or KEY=a,b,c")
    if span := re.fullmatch(r"(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})", text):
        low, high = sorted(map(int, span.groups()))
        return key.lower(), [*range(low, high + 1)[: MOST_POINTS + 1]]
    values = parse_assignment(f"values=[{text}]")["values"]
    if not isinstance(values, list) or not values:
        raise BitispError(f"--key {option!r}: give whole numbers as 5..12, and others as a,b,c")
    return key.lower(), [v for i, v in enumerate(values) if v not in values[:i]]


def _widest(values: Sequence[Any]) -> Any:
    are_numbers = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
    return max(values) if are_numbers else values[-1]


def grid(options: Sequence[str]) -> tuple[list[Keys], Keys]:
    """Every combination; and the one with the greatest of each number, or the last of each list."""
    axes = dict(map(_values, options))
    if len(axes) < len(options):
        raise BitispError("--key: a key is given twice")
    if prod(map(len, axes.values())) > MOST_POINTS:
        raise BitispError(f"--key: these make over {MOST_POINTS} points; sweep fewer keys at once")
    points: list[Keys] = [dict(zip(axes, each, strict=True)) for each in product(*axes.values())]
    return points, {key: _widest(values) for key, values in axes.items()}


def applied(base: Mapping[str, Any], keys: Keys) -> dict[str, Any]:
    """Nested config keys."""
    nested = (
        reduce(lambda inner, part: {part: inner}, reversed(key.split(".")), value)
        for key, value in keys.items()
    )
    return reduce(merge, nested, dict(base))
