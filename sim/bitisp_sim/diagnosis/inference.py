"""From what a design gave for the last stage's input, the keys that would make that stage do so.

These are only proposals. A cause is named when the model, under its keys, gives every pixel.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from bitisp import BitispError
from bitisp.fixed import ROUNDINGS
from bitisp.matrix_stage import MatrixStage
from bitisp.stage import Stage
from bitisp.stages.awb import Awb
from bitisp.stages.black_level import BlackLevel
from bitisp.stages.gamma import Gamma
from bitisp.video import Frame, site_slices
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


def _channel(index: int) -> Callable[[Frame], Frame]:
    return lambda frame: np.atleast_3d(frame)[..., index]


def _at(place: tuple[slice, slice]) -> Callable[[Frame], Frame]:
    return lambda frame: frame[place]


def _plain(value: float) -> float:
    return int(value) if value == int(value) else value


def _roundings(stage: Stage[Any]) -> list[Any]:
    return sorted(ROUNDINGS, key=lambda rounding: rounding != stage.output_rounding)


def _matrix(stage: MatrixStage[Any], samples: Samples) -> Iterator[Proposal]:
    bits = stage.output.bits - samples.dropped
    planes = [samples.plane(stage, np.asarray, _channel(i)) for i in range(len(samples.picks))]
    ranges = [Range("saturate"), Range("wrap")]
    ranges += [Range("saturate", bits + n, signed) for n in range(1, 6) for signed in (True, False)]
    modes = [Mode(rounding, each) for each in (False, True) for rounding in _roundings(stage)]
    if not (found := samples.solve(planes, modes, ranges)):
        return
    one, mode = 1 << found.frac_bits, found.mode
    matrix = [[weight.value for weight in row] for row in stage.rows]
    offsets = [offset.value if offset else 0 for offset in stage.offsets]
    for pick, row, offset in zip(samples.picks, found.rows, found.offsets, strict=True):
        matrix[pick], offsets[pick] = [w / one for w in row], offset / one
    keys: Keys = {"matrix": [[*map(_plain, row)] for row in matrix], "frac_bits": found.frac_bits}
    keys["int_bits"] = max(int(np.abs(matrix).max()).bit_length(), stage.params.int_bits)
    keys |= {"offsets": [*map(_plain, offsets)], **asdict(mode), **asdict(found.range or Range())}
    text = f"has the weights {found.rows} / {one}, of {found.frac_bits} fraction bits"
    if any(found.offsets):
        text += f", adds {[_plain(offset / one) for offset in found.offsets]}"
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


def _gains(stage: Awb, samples: Samples) -> Iterator[Proposal]:
    if len(samples.picks) < len(stage.output.channels):
        return
    mosaic = stage.input.kind == "bayer"
    takes = [*map(_at, site_slices(stage.input.pattern))] if mosaic else [*map(_channel, range(3))]
    planes = [samples.plane(stage, take, take) for take in takes]
    if found := samples.solve(planes, [*map(Mode, _roundings(stage))], [Range()], offsets=False):
        gains = [_plain(weight / (1 << found.frac_bits)) for (weight,) in found.rows]
        keys = {"gains": gains, "frac_bits": found.frac_bits, "rounding": found.mode.rounding}
        text = f"has the fixed gains {gains}, and rounds {found.mode.rounding}"
        yield Proposal("gains", text, {"mode": "manual", **keys})


def _levels(stage: BlackLevel, samples: Samples) -> Iterator[Proposal]:
    if samples.dropped:
        return
    top = stage.output.full_scale
    planes = [
        samples.plane(stage, take, take) for take in map(_at, site_slices(stage.input.pattern))
    ]
    if not all(plane.is_found and plane.fit[0] > 0.5 for plane in planes):
        return
    rescales = any(abs(plane.fit[0] - 1) * top > 0.4 for plane in planes)
    precisions = [stage.params.frac_bits, *range(19)] if rescales else [stage.params.frac_bits]
    for step, rounding in product((1, 4), _roundings(stage)):
        lift = 0.5 * (rounding in ("floor", "toward_zero") and (rescales or step > 1))
        exact = [-(plane.fit[1] + lift) / plane.fit[0] for plane in planes]
        levels = [_plain(max(round(level * step) / step, 0)) for level in exact]
        level = levels[0] if len(set(levels)) == 1 else levels
        keys = {"level": level, "rescale": rescales, "rounding": rounding}
        text = f"subtracts {level}, and {'rescales' if rescales else 'does not rescale'}"
        white = min(round(exact[0] + top / planes[0].fit[0]), top) if rescales else None
        for frac_bits in precisions:
            yield Proposal("level", text, keys | {"white": white, "frac_bits": frac_bits})


def _table(stage: Gamma, samples: Samples) -> Iterator[Proposal]:
    takes = [(_channel(pick), _channel(i)) for i, pick in enumerate(samples.picks)]
    codes, entries = np.unique(np.concatenate([samples.pairs(*t) for t in takes]), axis=0).T
    # Anything at all is a table of the codes that came only once.
    if len(set(codes)) < len(codes) or sum(f.size for f in samples.outputs) < 4 * len(codes):
        return
    count, top = stage.curve.depth, stage.output.full_scale
    if 2 * len(codes) < count or samples.dropped:
        return
    usable = (codes > count / 8) & (entries > 0) & (entries < top)
    if usable.sum() > 2:
        power = np.polyfit(np.log(codes[usable]), np.log(entries[usable] + 0.25), 1)[0]
        powers = [round(power, 2), 1 / (round(1 / power, 1) or 1), round(power, 1)] if power else []
        for gamma, knee, whole, rounding in product(
            powers, (0, stage.params.knee), (True, False), ("half_up", "floor")
        ):
            keys = {"gamma": float(gamma), "knee": knee, "full_scale": whole, "rounding": rounding}
            with suppress(BitispError):
                if (stage.with_keys(keys | {"curve": "knee"}).curve.raw[codes] == entries).all():
                    yield Proposal("curve", f"has the power {gamma:.4g}", keys | {"curve": "knee"})
    changed = codes[stage.curve.raw[codes] != entries]
    table = stage.curve.raw.copy()
    if 4 * len(changed) > len(codes):
        table = np.interp(np.arange(count), codes, entries).round().astype(np.int64)
    table[codes] = entries
    some = ", ".join(f"[{code}] = {table[code]}" for code in changed[:6])
    text = f"has another table, in which {len(changed)} entries differ: {some}"
    text += ", ..." * (len(changed) > 6)
    if unseen := count - len(codes):
        text += f"; {unseen} entries were never read, and are guessed"
    yield Proposal("table", text, {"entries": table.tolist()})


_RECOVER: dict[type, Callable[[Any, Samples], Iterator[Proposal]]] = {
    MatrixStage: _matrix,
    Awb: _gains,
    BlackLevel: _levels,
    Gamma: _table,
}


def can_infer(stage: Stage[Any]) -> bool:
    return isinstance(stage, tuple(_RECOVER))


def proposals(stage: Stage[Any], samples: Samples) -> Iterator[Proposal]:
    for kind, recover in _RECOVER.items():
        if isinstance(stage, kind):
            yield from recover(stage, samples)
