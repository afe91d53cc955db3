"""Suspects for a filter whose picture has slipped, or whose borders are its own."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bitisp import BitispError
from bitisp.video import Frame
from bitisp.wording import count_of
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.steps import MOST_BEATS, MOST_BORDER, MOST_LINES, looks_at_neighbours
from bitisp_sim.diagnosis.suspects import ON_COMMAND_LINE, Suspect, joined, settings, slipped
from bitisp_sim.pixels import differences
from bitisp_sim.result import Diagnosis

_PATCH = 4


def _slips(predicted: Frame, actual: Frame, tolerance: int, lanes: int) -> list[tuple[int, int]]:
    """Those under which a few pixels in the middle agree, the smallest first."""
    height, width = actual.shape[:2]
    y, x, found = height // 2 - 1, width // 2 - _PATCH // 2, []
    patch = actual[y : y + 2, x : x + _PATCH]
    for down in range(-MOST_LINES, MOST_LINES + 1):
        for right in range(-MOST_BEATS * lanes, MOST_BEATS * lanes + 1):
            there = predicted[
                max(y - down, 0) : y - down + 2, max(x - right, 0) : x - right + _PATCH
            ]
            if (
                there.shape == patch.shape
                and patch.size
                and np.abs(differences(patch, there)).max() <= tolerance
            ):
                found.append((right, down))
    return sorted(found, key=lambda late: np.abs(late).sum())[:4]


def _bordered(base: Suspect | None, allowance: Allowance, border: int) -> Suspect:
    moved = replace(allowance, border=border)
    text = f"it differs only within {count_of(border, 'pixel')} of the edge"
    found = Diagnosis("border", text, [f"--ignore-border {border}{ON_COMMAND_LINE}"])
    return joined(base, found, moved) if base else Suspect(found, allowance=moved)


def framings(seen: Comparison) -> Iterator[Suspect]:
    reference, binding, allowance = seen.reference, seen.run.dut.binding, seen.allowance
    first = next(seen.history())
    has_margin = looks_at_neighbours(seen)
    counts = (1, 2, 3) if has_margin and first.input.size < 1 << 18 else (1,)
    variants = [s for count in counts for s in settings(reference, seen.run.dut, count)]
    for base in [None, *(s for s in variants if "border" not in s.diagnosis.cause)]:
        slips = []
        with suppress(BitispError):
            predicted = base.model()(first.input) if base and base.model else first.expected
            if predicted.shape == first.actual.shape:
                slips = _slips(predicted, first.actual, allowance.tolerance, binding.output.lanes)
        for late in slips:
            moved = base if late == allowance.late else slipped(base, allowance, late)
            if moved:
                yield moved
            for border in range(allowance.border + 1, MOST_BORDER + 1) if has_margin else ():
                if 4 * border <= min(seen.size):
                    yield _bordered(moved, replace(allowance, late=late), border)
