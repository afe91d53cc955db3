"""The usual faults of hand-written RTL, each as a model that has it."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, permutations, product
from typing import Any, Protocol

import numpy as np

from bitisp.stage import Lookalike, Stage
from bitisp.video import PATTERNS, Frame
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.reference import Changes, Reference
from bitisp_sim.checking.user_model import ExpectedFrames, Process
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.portmap.file import PortMap
from bitisp_sim.result import Diagnosis
from bitisp_sim.run import Run
from bitisp_sim.targets.dut import Dut

IN_PORTS = " (in the --ports file)"
ON_COMMAND_LINE = " (on the command line)"
_SAME = (0, 1, 2)


class Rerun(Protocol):
    """Simulates and compares, under the user's allowance or another."""

    def __call__(self, run: Run, allowance: Allowance | None = None) -> Comparison: ...


@dataclass(frozen=True)
class Suspect:
    diagnosis: Diagnosis
    model: Callable[[], Process] | None = None
    """Makes a model with the fault, in its state after reset. None for the true one."""
    changes: Changes = field(default_factory=dict)
    """The config keys that give that model, if any do."""
    after: Callable[[Frame], Frame] | None = None
    """What is then done to the model's output."""
    allowance: Allowance | None = None
    """In place of the run's own."""
    faults: int = 1
    loose_ends: tuple[int, ...] = ()
    """Codes that the design may give for one another."""


def toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def config_lines(changes: Changes) -> list[str]:
    return [
        f"{name}{dot}{key} = {toml(value)}"
        for name, keys in changes.items()
        for dot in ["." * isinstance(keys, dict)]
        for key, value in (keys.items() if dot else [("", keys)])
    ]


def with_keys(reference: Reference, changes: Changes, cause: str, text: str) -> Suspect:
    def model() -> Process:
        return reference.around(reference.variant(changes).process)

    return Suspect(Diagnosis(cause, text, config_lines(changes)), model, changes)


def _transposed_ties(port_map: PortMap) -> list[str]:
    """A design that is fed the config's matrix would transpose a transposed one again."""
    given = port_map.model_dump(exclude_unset=True)
    keys = {f"tie.{port}": value for port, value in given.get("tie", {}).items()}
    lines = [f"{k} = {toml(v)}" for k, v in (keys | {"writes": given.get("writes")}).items()]
    swapped = (re.sub(r'(?i)"ccm[_.](.)(.)"', r'"ccm_\2\1"', line) for line in lines)
    return [line + IN_PORTS for line in swapped if line not in lines]


def _lookalikes(stage: Stage[Any], is_first: bool) -> list[Lookalike]:
    patterns = PATTERNS if is_first and stage.input.kind == "bayer" else ()
    return list(stage.lookalikes()) + [
        Lookalike("pattern", f"takes the mosaic as {pattern.upper()}", "", pattern)
        for pattern in patterns
        if pattern != stage.input.pattern
    ]


def settings(reference: Reference, dut: Dut, count: int) -> Iterator[Suspect]:
    """The lookalikes that the stages name, `count` of one stage at a time."""
    for index, stage in enumerate(reference.pipeline.stages if reference.pipeline else ()):
        # A design that is given its weights takes their precision from the config.
        given = [
            stage.settings.get(name.removeprefix(f"{stage.name}_")) for name in dut.driven.settings
        ]
        tied = any(
            word and word.fmt.frac_bits == getattr(stage.params, "frac_bits", -1) for word in given
        )
        singles = [
            one for one in _lookalikes(stage, index == 0) if not (tied and one.key == "frac_bits")
        ]
        for likes in combinations(singles, count):
            keys = {like.key: like.value for like in likes}
            if len(keys) < count:
                continue
            changes = {"pattern": keys.pop("")} if "" in keys else {}
            cause = "+".join(like.cause for like in likes)
            text = f"{stage.name} " + ", and ".join(like.description for like in likes)
            found = with_keys(
                reference, changes | ({stage.name: keys} if keys else {}), cause, text
            )
            if "transposed" in cause and (ties := _transposed_ties(dut.binding.port_map)):
                fix = [line for line in found.diagnosis.fix if ".matrix = " not in line] + ties
                found = replace(found, diagnosis=replace(found.diagnosis, fix=fix), changes={})
            yield replace(found, faults=count)


def _swaps(reference: Reference, dut: Dut) -> Iterator[Suspect]:
    source, sink = dut.binding.input, dut.binding.output

    def orders(depths: tuple[int, ...]) -> list[tuple[int, ...]]:
        alike = len(depths) == 3 and depths[0] == depths[2]
        return [
            p for p in permutations(_SAME) if p == _SAME or (alike and depths[p[1]] == depths[1])
        ]

    def suspect(taken: tuple[int, ...], given: tuple[int, ...]) -> Suspect:
        """The design takes its channel i from our `taken[i]`, and gives it as our `given[i]`."""

        def make() -> Process:
            model = reference.start()
            return lambda frame: model(frame[..., taken])

        fix: dict[str, str | list[str]] = {}
        sides = []
        for side, stream, where in (("input", source, taken), ("output", sink, given)):
            if where != _SAME:
                sides.append(side)
                if stream.order:
                    letters = "gbr" if stream.video.kind == "ycbcr" else "rgb"
                    lows = (stream.fields[0][i].low for i in where)
                    by_offset = sorted(zip(lows, letters, strict=True))
                    fix[f"{side}.order"] = "".join(letter for _, letter in by_offset)
                else:
                    names = getattr(dut.binding.port_map, side).channels
                    groups = range(0, len(names), 3)
                    fix[f"{side}.channels"] = [names[first + i] for first in groups for i in where]
        lines = [f"{key} = {toml(value)}{IN_PORTS}" for key, value in fix.items()]
        follows_config = source.order == sink.order == dut.config.core.channel_order
        if (
            follows_config
            and "input.order" in fix
            and fix["input.order"] == fix.get("output.order")
        ):
            lines = [f"core.channel_order = {toml(fix['input.order'])}"]
        text = f"the channels are in another order at the {' and the '.join(sides)}"
        return Suspect(
            Diagnosis("swapped_channels", text, lines),
            None if taken == _SAME else make,
            after=None if given == _SAME else lambda out: out[..., np.argsort(given)],
        )

    inward = [_SAME] if isinstance(reference.model, ExpectedFrames) else orders(source.depths)
    # The likeliest first: one order on both sides, then a swap on one side only.
    pairs = sorted(
        product(inward, orders(sink.depths)), key=lambda p: (p[0] != p[1], _SAME not in p)
    )
    return (suspect(*pair) for pair in pairs if pair != (_SAME, _SAME))


def _fills(reference: Reference, binding: Binding) -> Iterator[Suspect]:
    if reference.pipeline and min(binding.input.depths) < binding.input.video.bits:
        other = "zero" if binding.port_map.input.fill == "repeat" else "repeat"
        text = f"it widens its input with {'zeros' if other == 'zero' else 'its top bits again'}"
        found = Diagnosis("fill", text, [f'input.fill = "{other}"{IN_PORTS}'])
        yield Suspect(found, lambda: reference.around(reference.variant({}).process, other))


def slipped(base: Suspect | None, allowance: Allowance, late: tuple[int, int]) -> Suspect:
    """`base`, or the true model, with its picture slipped within the frame."""
    moved = replace(allowance, late=late)
    cause = "shift" if all(late) else "line_shift" if late[1] else "pixel_shift"
    text = f"{moved.slip() or 'not late'}: data and valid or sync have unequal delays"
    found = Diagnosis(cause, text, [f"output.late = {list(late)}{IN_PORTS}"])
    if not base:
        text = f"the colours are right but {text}"
        return Suspect(replace(found, explanation=text), allowance=moved)
    return joined(base, replace(found, explanation=f"the picture is {text}"), moved)


def joined(base: Suspect, also: Diagnosis, allowance: Allowance) -> Suspect:
    return replace(
        base, diagnosis=together(base.diagnosis, also), allowance=allowance, faults=base.faults + 1
    )


def together(first: Diagnosis, second: Diagnosis) -> Diagnosis:
    cause, text = f"{first.cause}+{second.cause}", f"{first.explanation}; {second.explanation}"
    return Diagnosis(cause, text, first.fix + second.fix)


def _shifts(allowance: Allowance, lanes: int) -> Iterator[Suspect]:
    for axis, most in ((0, 4), (1, 2)):
        for by in (sign * size for size in range(1, most + 1) for sign in (1, -1)):
            yield slipped(None, allowance, (0, by) if axis else (by * lanes, 0))


def _mistimed(stage: Stage[Any], when: str) -> None:
    """Make a model stage use each frame's statistics on that very frame, or a frame too late."""
    process, held = stage.process, [dict(stage.measured)]

    def early(frame: Frame, fx: Any) -> Frame:
        stage.observe(frame, fx)
        return process(frame, fx)

    def late(frame: Frame, fx: Any) -> Frame:
        newest, stage.measured = stage.measured, held.pop()
        out = process(frame, fx)
        held.append(dict(newest))
        stage.measured = newest
        stage.observe(frame, fx)
        return out

    stage.process = early if when == "early" else late  # type: ignore[method-assign]


def _timings(reference: Reference) -> Iterator[Suspect]:
    def mistimed(names: Sequence[str], when: str) -> Process:
        pipeline = reference.variant({})
        for stage in pipeline.stages:
            if stage.name in names:
                _mistimed(stage, when)
        return reference.around(pipeline.process)

    loops = [s.name for s in (reference.pipeline.stages if reference.pipeline else ()) if s.adapts]
    for names in (group for size in range(len(loops)) for group in combinations(loops, size + 1)):
        subject = f"{' and '.join(names)}: statistics are"
        for when, used in (("early", "on that same frame"), ("late", "two frames on")):
            found = Diagnosis(f"statistics_{when}", f"{subject} a frame {when}, used {used}")
            yield Suspect(found, partial(mistimed, names, when), faults=len(names))
        # On a still's few frames this looks just like being late, so it must be tried too.
        manual = {name: {"mode": "manual"} for name in names}
        unused = with_keys(reference, manual, "statistics_unused", f"{subject} never used")
        yield replace(unused, faults=len(names))


def usual_suspects(reference: Reference, dut: Dut, allowance: Allowance) -> list[Suspect]:
    """Within each kind, the likeliest comes first."""
    return [
        *settings(reference, dut, 1),
        *_swaps(reference, dut),
        *_fills(reference, dut.binding),
        *_shifts(allowance, dut.binding.output.lanes),
        *_timings(reference),
    ]
