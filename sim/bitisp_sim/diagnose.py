"""Explaining a mismatch: each usual cause is tried against everything that the design gave."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, permutations, product
from typing import Any

import numpy as np

from bitisp import BitispError, Config, Pipeline
from bitisp.stage import Lookalike, Stage
from bitisp.video import Frame
from bitisp_sim.binding import Binding
from bitisp_sim.compare import Comparison
from bitisp_sim.result import Diagnosis
from bitisp_sim.stimulus import Stimulus

Model = Callable[[Frame], Frame]
_SAME = (0, 1, 2)


@dataclass(frozen=True)
class Suspect:
    diagnosis: Diagnosis
    model: Callable[[], Model]
    """Makes a model with the fault, in its state after reset."""
    equal: Callable[[Frame, Frame], bool] = np.array_equal


def _settings(config: Config) -> Iterator[Suspect]:
    """The lookalikes that the stages name: one at a time, then two together."""
    singles = [(stage.name, like) for stage in config.build_stages() for like in stage.lookalikes()]
    pairs = [(a, b) for a, b in combinations(singles, 2) if a[0] == b[0] and a[1].key != b[1].key]
    groups: list[Sequence[tuple[str, Lookalike]]] = [*([one] for one in singles), *pairs]
    for group in groups:
        stage, likes = group[0][0], [like for _, like in group]
        diagnosis = Diagnosis(
            "+".join(like.cause for like in likes),
            f"{stage} " + ", and ".join(like.description for like in likes),
            [f"{stage}.{like.key} = {json.dumps(like.value)}" for like in likes],
        )
        changes = {stage: {like.key: like.value for like in likes}}
        yield Suspect(diagnosis, lambda c=changes: Pipeline(config.updated(c)).process)  # type: ignore[misc]


def _swaps(config: Config, binding: Binding) -> Iterator[Suspect]:
    source, sink = binding.input, binding.output
    inward = list(permutations(_SAME)) if len(source.channels) == 3 else [_SAME]
    outward = list(permutations(_SAME)) if len(sink.channels) == 3 else [_SAME]

    def suspect(taken: tuple[int, ...], given: tuple[int, ...]) -> Suspect:
        """The design takes its channel i from our `taken[i]`, and gives it as our `given[i]`."""

        def make() -> Model:
            model = Pipeline(config).process

            def process(frame: Frame) -> Frame:
                out = model(frame if taken == _SAME else frame[..., taken])
                return out if given == _SAME else out[..., np.argsort(given)]

            return process

        fix, sides = {}, []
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
                    fix[f"{side}.channels"] = [port.name for port, _ in lanes]  # type: ignore[assignment]
        lines = [f"{key} = {json.dumps(value)} (in the --ports file)" for key, value in fix.items()]
        if fix.keys() == {"input.order", "output.order"} and len(set(fix.values())) == 1:
            lines = [f"core.channel_order = {json.dumps(fix['input.order'])}"]
        text = f"the channels are in another order at the {' and the '.join(sides)}"
        return Suspect(Diagnosis("swapped_channels", text, lines), make)

    # The likeliest first: one order on both sides, then a swap on one side only.
    pairs = sorted(product(inward, outward), key=lambda p: (p[0] != p[1], _SAME not in p))
    return (suspect(*pair) for pair in pairs if pair != (_SAME, _SAME))


def _letters(kind: str) -> str:
    """The letter that each channel has in an order."""
    return "gbr" if kind == "ycbcr" else "rgb"


def _shifts(config: Config, stimulus: Stimulus) -> Iterator[Suspect]:
    def suspect(unit: str, by: int) -> Suspect:
        def equal(expected: Frame, actual: Frame) -> bool:
            # What enters at the edge of a line or a frame is anyone's guess.
            early, late = (expected, actual) if by > 0 else (actual, expected)
            if unit == "pixel":
                return np.array_equal(early[:, : -abs(by)], late[:, abs(by) :])
            return np.array_equal(early[: -abs(by)], late[abs(by) :])

        amount = f"{abs(by)} {unit}{'s' * (abs(by) > 1)} {'late' if by > 0 else 'early'}"
        text = f"the colours are right but {amount}: data and valid or sync have unequal delays"
        return Suspect(Diagnosis(f"{unit}_shift", text), lambda: Pipeline(config).process, equal)

    for unit, side, most in (("pixel", stimulus.width, 4), ("line", stimulus.height, 2)):
        for by in range(1, min(most, side // 2) + 1):
            yield from (suspect(unit, by), suspect(unit, -by))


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
    loops = [stage.name for stage in config.build_stages() if stage.adapts]
    texts = {"early": "on that same frame", "late": "two frames on"}

    def suspect(names: Sequence[str], when: str) -> Suspect:
        def make() -> Model:
            pipeline = Pipeline(config)
            for stage in pipeline.stages:
                if stage.name in names:
                    _mistimed(stage, when)
            return pipeline.process

        text = f"{' and '.join(names)}: statistics are a frame {when}, used {texts[when]}"
        return Suspect(Diagnosis(f"statistics_{when}", text), make)

    for size in range(1, len(loops) + 1):
        yield from (suspect(names, when) for names in combinations(loops, size) for when in texts)


def _explains(suspect: Suspect, config: Config, stimulus: Stimulus, seen: Comparison) -> bool:
    try:
        faulty = suspect.model()
    except BitispError:  # no such config: the matrix does not fit that format, say
        return False
    right = Pipeline(config).process
    for index, frame in enumerate(islice(stimulus.frames(), seen.kept)):
        expected = right(frame)
        if not suspect.equal(faulty(frame), seen.wrong.get(index, expected)):
            return False
    return True


def explain_output(
    config: Config, binding: Binding, stimulus: Stimulus, seen: Comparison
) -> Diagnosis | None:
    """The first usual cause under which the model gives exactly what the design gave."""
    if not seen.wrong:
        return None
    families = (
        _settings(config),
        _swaps(config, binding),
        _shifts(config, stimulus),
        _timings(config),
    )
    for suspect in (suspect for family in families for suspect in family):
        if _explains(suspect, config, stimulus, seen):
            found = suspect.diagnosis
            scope = (
                "every pixel" if seen.kept == stimulus.count else f"the first {seen.kept} frames"
            )
            return Diagnosis(found.cause, f"{found.explanation} (this explains {scope})", found.fix)
    return None
