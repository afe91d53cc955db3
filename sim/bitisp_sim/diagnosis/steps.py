"""A diagnosis in steps, from the pictures alone: the shift, bad first frames, and the border.

It serves where no one fault explains every bit, since the arithmetic differs as well.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp import BitispError
from bitisp.wording import count_of, the_first
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import Comparison, Frames
from bitisp_sim.checking.user_model import ExpectedFrames
from bitisp_sim.diagnosis.suspects import IN_PORTS, ON_COMMAND_LINE
from bitisp_sim.pixels import differences
from bitisp_sim.result import Diagnosis

MOST_LINES, MOST_BEATS, MOST_BORDER, MOST_FRAMES = 4, 12, 4, 3
MOST_PIXELS, PATCH = 1 << 22, 64


@dataclass(frozen=True)
class Steps:
    """What was found, and the allowance and the port map's keys under which to look again."""

    found: list[Diagnosis]
    allowance: Allowance
    keys: dict[str, object]
    largest_left: int = 0
    """The largest error that remains, in the frames that were looked at."""


def history_of(seen: Comparison) -> list[Frames]:
    return list(islice(seen.history(), max(8, MOST_PIXELS // (seen.size[0] * seen.size[1]))))


def _sizes(frames: Frames, allowance: Allowance) -> NDArray[Any]:
    """The largest error of each pixel that is checked."""
    given, due = allowance.regions(*frames.actual.shape[:2])
    errors = differences(frames.actual[given], frames.expected[due])
    return np.abs(np.atleast_3d(errors)).max(axis=2)


def looks_at_neighbours(seen: Comparison) -> bool:
    """Only then can a design rightly have a border of its own."""
    reference = seen.reference
    if reference.pipeline:
        return any(stage.margin for stage in reference.pipeline.stages)
    if isinstance(reference.model, ExpectedFrames):
        return True
    tops = np.array([1 << depth for depth in seen.run.dut.binding.input.depths])
    frame, rng = next(seen.run.stimulus.frames()), np.random.default_rng(0)
    shape = frame.shape
    one, other = rng.integers(0, tops, (2, *shape)).astype(frame.dtype)
    kept = rng.random(shape[:2]) < 0.5
    other[kept] = one[kept]
    with suppress(BitispError):
        first, second = reference.start()(one), reference.start()(other)
        return first.shape[:2] != shape[:2] or not np.array_equal(first[kept], second[kept])
    return True


def is_border(history: Sequence[Frames], allowance: Allowance) -> bool:
    """Whether the errors in the allowed border run along an edge, as a filter's own would.

    A few wrong pixels that happen to lie there are a fault of another kind.
    """
    whole, depth = replace(allowance, border=0), allowance.border
    largest = np.maximum.reduce([_sizes(frames, whole) for frames in history])
    inside = np.maximum.reduce([_sizes(frames, allowance).max(initial=0) for frames in history])
    wrong = largest > max(inside, allowance.tolerance)
    edges = [*wrong[:depth], *wrong[-depth:], *wrong.T[:depth], *wrong.T[-depth:]]
    return any(edge.mean() >= 0.4 for edge in edges)


def _likeliest_shift(history: Sequence[Frames], seen: Comparison) -> tuple[int, int]:
    (height, width), now = seen.size, seen.allowance.late
    across = min(MOST_BEATS * seen.run.dut.binding.output.lanes, width // 3)
    down = min(MOST_LINES, height // 3)
    top, left = (max(0, (side - PATCH) // 2) for side in seen.size)
    patch = np.s_[top : top + PATCH, left : left + PATCH]

    def roughness(frames: Frames) -> float:
        return float(np.abs(np.diff(frames.expected[patch].astype(float), axis=1)).sum())

    roughest = sorted(history[len(history) // 4 :], key=roughness)[-4:]
    cut = [replace(f, expected=f.expected[patch], actual=f.actual[patch]) for f in roughest]

    def misfit(late: tuple[int, int]) -> float:
        allowance = Allowance(border=min(2, (min(cut[0].actual.shape[:2]) - 1) // 6), late=late)
        sizes = [_sizes(frames, allowance) for frames in cut]
        return sum(float(each.mean()) if each.size else np.inf for each in sizes)

    shifts = product(range(-across, across + 1), range(-down, down + 1))
    best = min(sorted(shifts, key=lambda late: np.abs(late).sum()), key=misfit)
    return best if 3 * misfit(best) < misfit(now) else now


def _bad_first_frames(history: Sequence[Frames], allowance: Allowance) -> int:
    inside = replace(allowance, border=min(MOST_BORDER, min(history[0].actual.shape[:2]) // 4))
    sizes = [each for frames in history if (each := _sizes(frames, inside)).size]
    usual = max((each.max() for each in sizes[MOST_FRAMES:]), default=None)
    if usual is None:
        return 0
    bad = [(each > max(2 * usual, allowance.tolerance)).mean() > 0.25 for each in sizes]
    return bad.index(False) if not any(bad[bad.index(False) :]) else 0


def _border(history: Sequence[Frames], allowance: Allowance, most: int) -> int:
    """The depth to which errors are far larger than further in."""
    depths = range(allowance.border, most + 1)
    largest = [
        max(_sizes(frames, replace(allowance, border=depth)).max(initial=0) for frames in history)
        for depth in depths
    ]
    level = max(2 * largest[-1], allowance.tolerance) if largest else 0
    fits = (depth for depth, size in zip(depths, largest, strict=True) if size <= level)
    return next(fits, allowance.border)


def find_steps(seen: Comparison) -> Steps:
    history, allowance, found = history_of(seen), seen.allowance, []
    keys: dict[str, object] = {}
    if not history:
        return Steps([], allowance, keys)
    if (late := _likeliest_shift(history, seen)) != allowance.late:
        allowance, keys["late"] = replace(allowance, late=late), list(late)
        cause = "shift" if all(late) else "line_shift" if late[1] else "pixel_shift"
        text = f"the picture is {allowance.slip() or 'not late'}"
        found.append(Diagnosis(cause, text, [f"output.late = {list(late)}{IN_PORTS}"]))
    if count := _bad_first_frames(history, allowance):
        history, keys["ignore_frames"] = history[count:], count + seen.run.watched.ignore_frames
        text = f"{the_first(count, 'frame')} {'are' if count > 1 else 'is'} wrong"
        fix = f"output.ignore_frames = {keys['ignore_frames']}{IN_PORTS}"
        found.append(Diagnosis("first_frames", text, [fix]))
    depth = _border(history, allowance, min(MOST_BORDER, min(seen.size) // 4))
    bordered = replace(allowance, border=depth)
    if depth > allowance.border and is_border(history, bordered) and looks_at_neighbours(seen):
        allowance, text = bordered, f"it has a border of its own, {count_of(depth, 'pixel')} deep"
        found.append(Diagnosis("border", text, [f"--ignore-border {depth}{ON_COMMAND_LINE}"]))
    left = max(int(_sizes(frames, allowance).max(initial=0)) for frames in history)
    return Steps(found, allowance, keys, left)
