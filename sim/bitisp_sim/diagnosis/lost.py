"""Why fewer pixels came than were due: cropped, still inside, or lost on the way."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bitisp.video import Frame
from bitisp.wording import count_of
from bitisp_sim.checking.compare import KEPT_PIXELS, Comparison
from bitisp_sim.result import Diagnosis

MOST_CROP = 16
MOST_GAPS = 200_000
_MIXERS = np.array([1, 0x5851F42D4C957F2D, 0x2545F4914F6CDD1D])
"""A hash, since three deep channels do not fit in one word."""
Crop = list[int]
"""Left, top, right, bottom."""


def _words(frames: list[Frame]) -> NDArray[np.int64]:
    """One number a pixel, in the order of the stream."""
    wide = (np.atleast_3d(frame) for frame in frames)
    planes = [(p % 2**63 if p.dtype == object else p).astype(np.int64) for p in wide]
    return np.concatenate([(p @ _MIXERS[: p.shape[2]]).ravel() for p in planes])


def _streams(seen: Comparison) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """What the model and the design gave, as far as memory allows."""
    process, (height, width) = seen.reference.start(), seen.size
    skipped = seen.run.watched.skip_frames
    stimulus = seen.run.stimulus.first(skipped + max(1, KEPT_PIXELS // 4 // (height * width)))
    due = [process(frame) for frame in stimulus.frames()]
    got = [seen.differing.get(index, frame) for index, frame in enumerate(due[: seen.kept])]
    return _words(due[skipped:]), _words(got[skipped:])[: seen.result.pixels]


def crops(seen: Comparison) -> Iterator[Crop]:
    """Those that give as many pixels as came, each placed where most of them agree."""
    (height, width), count = seen.size, seen.run.stimulus.count - seen.run.watched.skip_frames
    sizes = [
        (across, down)
        for across in range(min(MOST_CROP + 1, width))
        for down in range(min(MOST_CROP + 1, height))
        if (width - across) * (height - down) * count == seen.ending.received
        if seen.first_line in (None, width - across)
    ]
    for across, down in sorted(sizes, key=lambda size: abs(size[0] - size[1]))[:2]:
        due, got = _streams(seen)
        whole, rows, columns = (
            due[: height * width].reshape(height, width),
            height - down,
            width - across,
        )
        part = got[: rows * columns].reshape(rows, columns)[:64]
        agreeing = {
            (x, y): (whole[y : y + len(part), x : x + columns] == part).sum()
            for x in range(across + 1)
            for y in range(down + 1)
        }
        left, top = max(agreeing, key=agreeing.__getitem__)
        if agreeing[left, top] < part.size / 20:
            left, top = across // 2, down // 2
        yield [left, top, across - left, down - top]


def lost_pixels(seen: Comparison) -> Diagnosis | None:
    """If what came is the model's output with some left out."""
    due, got = _streams(seen)
    is_whole = len(due) == seen.result.pixels_due
    at = skipped = gaps = 0
    first = None
    while at < len(got) and at + skipped < len(due):
        run = got[at : at + 4096][: len(due) - at - skipped]
        wrong = np.flatnonzero(run != due[at + skipped : at + skipped + len(run)])
        at += int(wrong[0]) if wrong.size else len(run)
        if wrong.size:
            first, gaps = at if first is None else first, gaps + 1
            ahead = np.flatnonzero(due[at + skipped : at + skipped + (1 << 14)] == got[at])
            skipped += int(ahead[0]) if ahead.size else len(due)
            if gaps > MOST_GAPS or (not ahead.size and (is_whole or at < len(got) // 2)):
                return None
    if is_whole and at < len(got):
        return None
    frame, rest = divmod(at if first is None else first, seen.size[0] * seen.size[1])
    place = f"frame {frame}, x={rest % seen.size[1]}, y={rest // seen.size[1]}"
    missing = count_of(seen.result.pixels_due - seen.ending.received, "pixel")
    if first is None:
        text = f"all that came is right, but it stopped at {place}, with {missing} to go"
        return Diagnosis("stopped", text) if is_whole else None
    scope = "all the rest are right" if is_whole else f"the first {at:,} that came are right"
    return Diagnosis("lost_pixels", f"it lost {missing}, the first at {place}; {scope}")
