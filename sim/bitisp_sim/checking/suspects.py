"""The usual faults of hand-written RTL, each as a model that has it."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

from bitisp import Config, Pipeline
from bitisp.stage import Stage
from bitisp.video import Frame
from bitisp_sim.design.binding import Binding
from bitisp_sim.design.portmap import PortMap
from bitisp_sim.result import Diagnosis

Model = Callable[[Frame], Frame]
_SAME = (0, 1, 2)
_IN_PORTS = " (in the --ports file)"


@dataclass(frozen=True)
class Suspect:
    diagnosis: Diagnosis
    model: Callable[[], Model] | None = None
    """Makes a model with the fault, in its state after reset. None if only `shift` is wrong."""
    shift: tuple[int, int] = (0, 0)
    """By how many lines and pixels the output comes late."""
    faults: int = 1


def _changed(config: Config, changes: dict[str, Any]) -> Model:
    return Pipeline(config.updated(changes)).process


def _transposed_ties(port_map: PortMap) -> list[str]:
    """A design that is fed the config's matrix would transpose a transposed one again."""
    given = {f"tie.{port}": value for port, value in port_map.tie.items()}
    lines = [f"{k} = {json.dumps(v)}" for k, v in (given | {"writes": port_map.writes}).items()]
    swapped = (re.sub(r'(?i)"ccm[_.](.)(.)"', r'"ccm_\2\1"', line) for line in lines)
    return [line + _IN_PORTS for line in swapped if line not in lines]


def _settings(config: Config, port_map: PortMap) -> Iterator[Suspect]:
    """The lookalikes that the stages name: one at a time, and two of a stage together."""
    for stage in config.build_stages():
        singles = list(stage.lookalikes())
        pairs = [(a, b) for a, b in combinations(singles, 2) if a.key != b.key]
        for likes in [*combinations(singles, 1), *pairs]:
            fix = []
            for like in likes:
                ties = _transposed_ties(port_map) if like.cause == "transposed" else []
                fix += ties or [f"{stage.name}.{like.key} = {json.dumps(like.value)}"]
            diagnosis = Diagnosis(
                "+".join(like.cause for like in likes),
                f"{stage.name} " + ", and ".join(like.description for like in likes),
                fix,
            )
            changes = {stage.name: {like.key: like.value for like in likes}}
            yield Suspect(diagnosis, partial(_changed, config, changes), faults=len(likes))


def _swaps(config: Config, binding: Binding) -> Iterator[Suspect]:
    source, sink = binding.input, binding.output
    inward = list(permutations(_SAME)) if len(source.channels) == 3 else [_SAME]
    outward = list(permutations(_SAME)) if len(sink.channels) == 3 else [_SAME]

    follows_config = source.order == sink.order == config.core.channel_order

    def suspect(taken: tuple[int, ...], given: tuple[int, ...]) -> Suspect:
        """The design takes its channel i from our `taken[i]`, and gives it as our `given[i]`."""

        def make() -> Model:
            model = Pipeline(config).process

            def process(frame: Frame) -> Frame:
                out = model(frame if taken == _SAME else frame[..., taken])
                return out if given == _SAME else out[..., np.argsort(given)]

            return process

        fix: dict[str, str | list[str]] = {}
        sides = []
        for side, stream, where in (("input", source, taken), ("output", sink, given)):
            if where != _SAME:
                sides.append(side)
                lanes = [stream.channels[i] for i in where]
                if stream.order:
                    by_offset = sorted(
                        zip((low for _, low in lanes), _letters(stream.video.kind), strict=True)
                    )
                    fix[f"{side}.order"] = "".join(letter for _, letter in by_offset)
                else:
                    fix[f"{side}.channels"] = [port.name for port, _ in lanes]
        lines = [f"{key} = {json.dumps(value)}{_IN_PORTS}" for key, value in fix.items()]
        if (
            "input.order" in fix
            and fix["input.order"] == fix.get("output.order")
            and follows_config
        ):
            lines = [f"core.channel_order = {json.dumps(fix['input.order'])}"]
        text = f"the channels are in another order at the {' and the '.join(sides)}"
        return Suspect(Diagnosis("swapped_channels", text, lines), make)

    # The likeliest first: one order on both sides, then a swap on one side only.
    pairs = sorted(product(inward, outward), key=lambda p: (p[0] != p[1], _SAME not in p))
    return (suspect(*pair) for pair in pairs if pair != (_SAME, _SAME))


def _letters(kind: str) -> str:
    """The letter that each channel has in an order."""
    return "gbr" if kind == "ycbcr" else "rgb"


def _shifts() -> Iterator[Suspect]:
    for unit, most in (("pixel", 4), ("line", 2)):
        for by in (sign * size for size in range(1, most + 1) for sign in (1, -1)):
            amount = f"{abs(by)} {unit}{'s' * (abs(by) > 1)} {'late' if by > 0 else 'early'}"
            text = f"the colours are right but {amount}: data and valid or sync have unequal delays"
            shift = (0, by) if unit == "pixel" else (by, 0)
            yield Suspect(Diagnosis(f"{unit}_shift", text), shift=shift)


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


def _timings(config: Config) -> Iterator[Suspect]:
    def mistimed(names: Sequence[str], when: str) -> Model:
        pipeline = Pipeline(config)
        for stage in pipeline.stages:
            if stage.name in names:
                _mistimed(stage, when)
        return pipeline.process

    loops = [stage.name for stage in config.build_stages() if stage.adapts]
    for names in (group for size in range(len(loops)) for group in combinations(loops, size + 1)):
        subject = f"{' and '.join(names)}: statistics are"
        for when, used in (("early", "on that same frame"), ("late", "two frames on")):
            found = Diagnosis(f"statistics_{when}", f"{subject} a frame {when}, used {used}")
            yield Suspect(found, partial(mistimed, names, when), faults=len(names))
        # On a still's few frames this looks just like being late, so it must be tried too.
        fix = [f'{name}.mode = "manual"' for name in names]
        manual = partial(_changed, config, {name: {"mode": "manual"} for name in names})
        found = Diagnosis("statistics_unused", f"{subject} never used", fix)
        yield Suspect(found, manual, faults=len(names))


def suspects(config: Config, binding: Binding) -> list[Suspect]:
    """Within each kind, the likeliest comes first."""
    return [
        *_settings(config, binding.port_map),
        *_swaps(config, binding),
        *_shifts(),
        *_timings(config),
    ]
