"""A sweep's result: the best trade-offs, the cheapest point within limits, a table and a plot."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bitisp.plotting import new_figure, png_bytes
from bitisp.wording import aligned
from bitisp_rtl.synthesis.cost import price, unit_of
from bitisp_sim.sweep.grid import Keys
from bitisp_sim.sweep.point import Point


@dataclass(frozen=True)
class Limits:
    psnr: float | None = None
    error: int | None = None
    delta_e: float | None = None

    def __bool__(self) -> bool:
        return any(limit is not None for limit in (self.psnr, self.error, self.delta_e))

    def allow(self, point: Point) -> bool:
        pairs = [
            (self.psnr, _psnr(point)),
            (point.max_error, self.error),
            (point.delta_e00, self.delta_e),
        ]
        return all(low <= high for low, high in pairs if low is not None and high is not None)


def _psnr(point: Point) -> float:
    return math.inf if point.psnr is None else point.psnr


def _price(point: Point) -> float:
    return price(point.cost or {})


def _harm(point: Point) -> float:
    """ΔE00 where there is one."""
    return -_psnr(point) if point.delta_e00 is None else point.delta_e00


def best_trade_offs(points: Sequence[Point]) -> list[Point]:
    """The Pareto front, the cheapest first: each has less error than all that are cheaper."""
    front: list[Point] = []
    for point in sorted((p for p in points if p.cost), key=lambda p: (_price(p), _harm(p))):
        if not front or _harm(point) < _harm(front[-1]):
            front.append(point)
    return front


def cheapest(points: Sequence[Point], limits: Limits) -> Point | None:
    allowed = (point for point in points if point.cost and limits.allow(point))
    return min(allowed, key=lambda point: (_price(point), _harm(point)), default=None)


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def assignments(keys: Keys) -> list[str]:
    return [f"{key}={_text(value)}" for key, value in keys.items()]


def _cells(points: Sequence[Point]) -> list[list[str]]:
    """The heading, and then a row for each point that was measured."""
    measured, front = [point for point in points if not point.error], best_trade_offs(points)
    resources = [*(measured[0].cost or {})]
    rows = [
        [*measured[0].keys, "psnr", "max_error", "delta_e00", *resources, *["best"] * bool(front)]
    ]
    for point in measured:
        colour = "" if point.delta_e00 is None else f"{point.delta_e00:.4f}"
        row = [
            *map(_text, point.keys.values()),
            f"{_psnr(point):.2f}",
            str(point.max_error),
            colour,
        ]
        row += [f"{amount:.10g}" for amount in (point.cost or {}).values()]
        rows.append(row + ["yes" * (point in front)] * bool(front))
    return rows


def table(points: Sequence[Point]) -> str:
    return aligned(_cells(points))


def csv_text(points: Sequence[Point]) -> str:
    def as_text(cell: str) -> str:
        """A spreadsheet would run a formula."""
        is_number = cell.lstrip("+-").replace(".", "", 1).isdigit()
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) and not is_number else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(as_text, row) for row in _cells(points))
    return out.getvalue()


def plot(points: Sequence[Point], chosen: Point | None) -> bytes:
    figure, front = new_figure(8, 5), best_trade_offs(points)
    axes, has_colour = figure.add_subplot(), front[0].delta_e00 is not None

    def places(some: Sequence[Point]) -> tuple[list[float], list[float]]:
        heights = [(p.delta_e00 if has_colour else p.max_error) or 0 for p in some]
        return [*map(_price, some)], heights

    axes.scatter(*places([p for p in points if p.cost]), color="0.7", label="all points")
    axes.plot(*places(front), "o-", label="best trade-offs")
    for point, *place in zip(front, *places(front), strict=True):
        label = ", ".join(map(_text, point.keys.values()))
        offset: dict[str, Any] = {"xytext": (5, 5), "textcoords": "offset points"}
        axes.annotate(label, (place[0], place[1]), fontsize=8, parse_math=False, **offset)
    if chosen:
        ring: dict[str, Any] = {"s": 160, "facecolors": "none", "edgecolors": "red"}
        axes.scatter(*places([chosen]), label="cheapest within the limits", **ring)
    axes.set_title(", ".join(front[0].keys), fontsize=10, wrap=True, parse_math=False)
    axes.set_xlabel(unit_of(front[0].cost or {}))
    axes.set_ylabel("mean ΔE00" if has_colour else "greatest error, in codes")
    axes.legend()
    return png_bytes(figure)
