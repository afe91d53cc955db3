"""From what a design gave for the last stage's input, the keys that would make that stage do so.

These are only proposals. A cause is named when the model, under its keys, gives every pixel.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from bitisp.fixed import ROUNDINGS
from bitisp.matrix_stage import MatrixStage
from bitisp.stage import Stage
from bitisp.video import Frame
from bitisp_sim.diagnosis.lattice import Ints, Mode, Plane, Range, Solution, solve

MOST_SAMPLES = 20_000
Keys = dict[str, Any]


@dataclass(frozen=True)
class Proposal:
    cause: str
    description: str
    keys: Keys
    clamps_rightly: bool = True


@dataclass
class Samples:
    """Frames into the stage, and the design's frames for them, which hold the channels `picks`."""

    inputs: Sequence[Frame]
    outputs: Sequence[Frame]
    picks: Sequence[int]
    dropped: int = 0
    """Low bits of the stage's output that the design does not give."""

    def pairs(self, take_x: Callable[[Frame], Frame], take_y: Callable[[Frame], Frame]) -> Ints:
        """Distinct rows of inputs and then the output."""
        rows = np.concatenate(
            [
                np.c_[take_x(x).reshape(take_y(y).size, -1), take_y(y).ravel()]
                for x, y in zip(self.inputs, self.outputs, strict=True)
            ]
        ).astype(np.int64)
        if rows.max(initial=0) >> 16:
            return np.unique(rows, axis=0)
        # As one word each, they sort many times as fast.
        words = np.unique(rows @ (1 << 16 * np.arange(rows.shape[1])))
        return words[:, None] >> 16 * np.arange(rows.shape[1]) & 0xFFFF

    def plane(self, stage: Stage[Any], *takes: Callable[[Frame], Frame]) -> Plane:
        rows = self.pairs(*takes)
        rows = rows[np.random.default_rng(0).permutation(len(rows))[:MOST_SAMPLES]]
        return Plane(rows[:, :-1], rows[:, -1], stage.output.full_scale >> self.dropped)

    def solve(
        self, planes: list[Plane], modes: list[Mode], ranges: list[Range], *, offsets: bool = True
    ) -> Solution | None:
        """For the stage's own output, whose top bits are the design's only if both round down."""
        if not (drop := self.dropped):
            return solve(planes, modes, ranges, offsets=offsets)
        if not (found := solve(planes, [Mode("floor")], ranges, offsets=offsets)):
            return None
        up, kept = max(drop - found.frac_bits, 0), found.range
        if kept and kept.sum_bits:
            kept = replace(kept, sum_bits=kept.sum_bits + drop)
        rows = [[weight << up for weight in row] for row in found.rows]
        offsets_raw = [offset << up for offset in found.offsets]
        return Solution(found.frac_bits + up - drop, found.mode, kept, rows, offsets_raw)


def channel(index: int) -> Callable[[Frame], Frame]:
    return lambda frame: np.atleast_3d(frame)[..., index]


def at_site(place: tuple[slice, slice]) -> Callable[[Frame], Frame]:
    return lambda frame: frame[place]


def plain(value: float) -> float:
    return int(value) if value == int(value) else value


def roundings(stage: Stage[Any]) -> list[Any]:
    return sorted(ROUNDINGS, key=lambda rounding: rounding != stage.output_rounding)


def _matrix(stage: MatrixStage[Any], samples: Samples) -> Iterator[Proposal]:
    bits = stage.output.bits - samples.dropped
    planes = [samples.plane(stage, np.asarray, channel(i)) for i in range(len(samples.picks))]
    ranges = [Range("saturate"), Range("wrap")]
    ranges += [Range("saturate", bits + n, signed) for n in range(1, 6) for signed in (True, False)]
    modes = [Mode(rounding, each) for each in (False, True) for rounding in roundings(stage)]
    if not (found := samples.solve(planes, modes, ranges)):
        return
    one, mode = 1 << found.frac_bits, found.mode
    matrix = [[weight.value for weight in row] for row in stage.rows]
    offsets = [offset.value if offset else 0 for offset in stage.offsets]
    for pick, row, offset in zip(samples.picks, found.rows, found.offsets, strict=True):
        matrix[pick], offsets[pick] = [w / one for w in row], offset / one
    keys: Keys = {"matrix": [[*map(plain, row)] for row in matrix], "frac_bits": found.frac_bits}
    keys["int_bits"] = max(int(np.abs(matrix).max()).bit_length(), stage.params.int_bits)
    keys |= {"offsets": [*map(plain, offsets)], **asdict(mode), **asdict(found.range or Range())}
    text = f"has the weights {found.rows} / {one}, of {found.frac_bits} fraction bits"
    if any(found.offsets):
        text += f", adds {[plain(offset / one) for offset in found.offsets]}"
    text += f", and rounds {'each product ' * mode.round_products}{mode.rounding}"
    if not found.range:
        text += "; but some sums that are too large or too small are clamped to the wrong end"
    elif found.range.sum_bits:
        text += (
            f"; its sum overflows, as it keeps only {found.range.sum_bits} bits before the clamp"
        )
    elif found.range.overflow == "wrap":
        text += "; it wraps"
    yield Proposal("matrix" if found.range else "overflow", text, keys, bool(found.range))


def _proposer(stage: Stage[Any]) -> Callable[[Any, Samples], Iterator[Proposal]] | None:
    """That of its type, or of one that its type is made from."""
    if isinstance(stage, MatrixStage):
        return _matrix
    for kind in type(stage).__mro__:
        package, _, name = kind.__module__.rpartition(".")
        if package == "bitisp.stages" and find_spec(module := f"{__package__}.stages.{name}"):
            return import_module(module).proposals
    return None


def can_infer(stage: Stage[Any]) -> bool:
    return _proposer(stage) is not None


def proposals(stage: Stage[Any], samples: Samples) -> Iterator[Proposal]:
    if propose := _proposer(stage):
        yield from propose(stage, samples)
