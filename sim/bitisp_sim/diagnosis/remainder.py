"""Describing the errors that are left when no fault of the model gives them exactly."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.wording import count_of
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.steps import history_of
from bitisp_sim.pixels import differences
from bitisp_sim.result import Diagnosis

Codes = NDArray[Any]
LEAST_PIXELS = 256
MOST = 0.9
"""The fraction of samples that a description must fit. The rest may have been clipped."""


def _constant(got: Codes, due: Codes, top: int) -> Diagnosis | None:
    if (got == got[0]).all() and (due != due[0]).any():
        return Diagnosis(
            "constant", f"is always {got[0]}, so no pixel reaches it: check its driver and enables"
        )
    return None


def _negated(got: Codes, due: Codes, top: int) -> Diagnosis | None:
    """About zero, about the middle or about the top, each to within a rounding."""
    telling = np.abs(differences(got, due)) > 2
    sums = (got[telling].astype(object) + due[telling] + 2) % (top + 1)
    if 4 * telling.sum() > len(got) and (sums <= 3).mean() > MOST:
        return Diagnosis("negated", "has the opposite sign, or is inverted")
    return None


def _scaled(got: Codes, due: Codes, top: int) -> Diagnosis | None:
    inside = (got > 7) & (due > 7) & (got < top) & (due < top)
    if 20 * inside.sum() < len(got):
        return None
    stops = np.log2(got[inside].astype(float) / due[inside].astype(float))
    shift = round(float(np.median(stops)))
    if shift and (np.abs(stops - shift) < 0.2).mean() > MOST:
        size = f"{2 ** abs(shift)} times too {'large' if shift > 0 else 'small'}"
        return Diagnosis("scaled", f"is {size}: check a shift, or a number's fraction bits")
    return None


def _stuck_bit(got: Codes, due: Codes, top: int) -> Diagnosis | None:
    theirs, ours = (int(np.bitwise_or.reduce(c) ^ np.bitwise_and.reduce(c)) for c in (got, due))
    if (stuck := ours & ~theirs).bit_count() == 1:
        or_small = ", or is too small to reach it" * (stuck > max(top // 2, int(got.max())))
        return Diagnosis("stuck_bit", f"never changes its bit {stuck.bit_length() - 1}{or_small}")
    return None


def _one_bit(got: Codes, due: Codes, top: int) -> Diagnosis | None:
    wrong = int(np.bitwise_or.reduce(flipped := got ^ due))
    if wrong > 1 and wrong.bit_count() == 1 and np.count_nonzero(flipped) >= LEAST_PIXELS // 4:
        return Diagnosis("wrong_bit", f"is wrong in its bit {wrong.bit_length() - 1} alone")
    return None


_DESCRIPTIONS: Sequence[Callable[[Codes, Codes, int], Diagnosis | None]] = (
    _constant,
    _negated,
    _scaled,
    _stuck_bit,
    _one_bit,
)


def _by_channel(seen: Comparison, got: Codes, due: Codes) -> Diagnosis | None:
    tops = [(1 << depth) - 1 for depth in seen.run.watched.depths]
    for describe in _DESCRIPTIONS if len(got) >= LEAST_PIXELS and max(tops) < 2**63 else ():
        found = [describe(got[:, c], due[:, c], top) for c, top in enumerate(tops)]
        if first := next(filter(None, found), None):
            names = [name for name, each in zip(seen.names, found, strict=True) if each == first]
            what = " and ".join(f"channel {name}" for name in names)
            what = "the output" if len(names) == len(tops) else "each of " * bool(names[1:]) + what
            return Diagnosis(first.cause, f"{what} {first.explanation}")
    return None


def _rounding_bound(seen: Comparison) -> int:
    """A sum over a frame is exact or wrong, however many bits it has."""
    depth = min(*seen.run.watched.depths, 12)
    return 2 if seen.size[0] == 1 else max(2, 1 << depth >> 7)


def what_is_left(seen: Comparison) -> Diagnosis | None:
    """No tolerance is advised, as nothing shows that small errors are harmless."""
    history, profile = history_of(seen), seen.profile
    if not (seen.colours_wrong and history) or seen.result.pixels < seen.result.pixels_due:
        return None
    pairs = list(pairwise(history))
    if len(pairs) > 2 and all(seen.allowance.admits(a.expected, b.actual) for a, b in pairs):
        return Diagnosis("frame_late", "each frame is the one that the model gave a frame earlier")
    given, due = seen.allowance.regions(*seen.size)
    got, wanted = (
        np.concatenate([frame.reshape(-1, len(seen.names)) for frame in frames])
        for frames in ([f.actual[given] for f in history], [f.expected[due] for f in history])
    )
    step = 1 + len(got) // (1 << 18) | 1
    if found := _by_channel(seen, got[::step], wanted[::step]):
        return found
    if 100 * profile.errors.total() >= profile.samples and profile.largest <= _rounding_bound(seen):
        text = f"it is within {count_of(profile.largest, 'code')}, as another rounding would be"
        return Diagnosis("small_errors", f"{text}: {seen.result.difference}")
    return None
