"""What each rounding in a chain has seen: the range, the bits that were never used, saturation."""

import inspect
import linecache
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bitisp.config import Config
from bitisp.fixed import Engine, Fixed, Format, Overflow, Rounding
from bitisp.fixed.numpy_engine import NumpyFixed
from bitisp.pipeline import Pipeline
from bitisp.stage import Stage
from bitisp.user_code import formula_frames


@dataclass(frozen=True)
class Place:
    stage: str
    file: str
    line: int
    fmt: Format
    """What it rounds to."""


@dataclass
class Seen:
    """Raw words, after rounding and before saturation."""

    count: int = 0
    outside: int = 0
    least: int = np.iinfo(np.int64).max
    greatest: int = np.iinfo(np.int64).min
    ones: int = 0
    """The bits that were set in any result."""

    def add(self, rounded: NDArray[Any], result: NDArray[Any]) -> None:
        self.count += rounded.size
        self.outside += int(np.count_nonzero(rounded != result))
        self.least = min(self.least, int(rounded.min()))
        self.greatest = max(self.greatest, int(rounded.max()))
        self.ones |= int(np.bitwise_or.reduce(result, axis=None))


class Ranges:
    """It gathers from each pipeline that it makes. A still counts once, when it has settled."""

    def __init__(self) -> None:
        self._seen: dict[Place, Seen] = {}
        self._lock = Lock()

    def pipeline(self, config: Config) -> Pipeline:
        def note(value: Fixed, result: Fixed, rounding: Rounding) -> None:
            if not pipeline.is_settling and result.raw.size and (place := _place(result.fmt)):
                roomy = Format.signed(value.fmt.int_bits + 1, result.fmt.frac_bits)
                rounded = NumpyFixed(value.raw, value.fmt).requantise(roomy, rounding)
                with self._lock:
                    self._seen.setdefault(place, Seen()).add(rounded.raw, result.raw)

        return (pipeline := Pipeline(config, engine=_watching(note)))

    def rows(self) -> list[dict[str, Any]]:
        return [_row(place, seen) for place, seen in self._seen.items()]


def _watching(note: Any) -> Engine:
    class Watched(NumpyFixed):
        mix = Fixed.mix  # which rounds by `requantise`

        def requantise(
            self, fmt: Format, rounding: Rounding = "half_up", overflow: Overflow = "saturate"
        ) -> Self:
            result = super().requantise(fmt, rounding, overflow)
            if any(ours > theirs for ours, theirs in zip(self.fmt, fmt, strict=True)):
                note(self, result, rounding)
            return result

    return Watched


def _place(fmt: Format) -> Place | None:
    frames = [*formula_frames(inspect.currentframe(), "bitisp.pipeline")]
    stages = (owner for frame in frames if isinstance(owner := frame.f_locals.get("self"), Stage))
    if stage := next(stages, None):
        return Place(stage.name, frames[0].f_code.co_filename, frames[0].f_lineno, fmt)
    return None


def _row(place: Place, seen: Seen) -> dict[str, Any]:
    fmt = place.fmt
    magnitude = fmt.width - fmt.sign
    needed = max(seen.greatest, ~seen.least if fmt.sign else 0, 0).bit_length()
    lowest = (seen.ones & -seen.ones).bit_length() - 1 if seen.ones else 0
    return {
        "stage": place.stage,
        "place": f"{Path(place.file).name}:{place.line}",
        "code": linecache.getline(place.file, place.line).strip(),
        "format": str(fmt),
        "least": seen.least * fmt.step,
        "greatest": seen.greatest * fmt.step,
        "unused_high_bits": max(0, magnitude - needed) + (fmt.sign and seen.least >= 0),
        "unused_low_bits": lowest,
        "values": seen.count,
        "saturated": seen.outside / seen.count,
    }
