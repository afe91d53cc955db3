"""Suspects made from the design's own output, and what they mean for its ties."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import log2
from typing import Any

from bitisp import BitispError
from bitisp.stage import Stage
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.inference import Keys, Proposal, Samples, can_infer, proposals
from bitisp_sim.checking.suspects import IN_PORTS, Suspect, config_lines, toml, with_keys
from bitisp_sim.design.drive import Driven
from bitisp_sim.result import Diagnosis

MOST_PIXELS = 1 << 20


def _samples(runs: Sequence[Comparison]) -> Samples:
    """The stages before the last are taken to be right."""
    inputs, outputs = [], []
    for run in runs:
        pipeline = run.reference.variant({})
        step = -(-run.kept * run.size[0] * run.size[1] // MOST_PIXELS)
        rows = [y for y in range(run.size[0]) if y // 2 % step == 0]  # in pairs, for a mosaic
        for frames in run.history():
            chain = [wide := run.reference.widened(frames.input)]
            chain += [out for _, out in pipeline.trace(wide)]
            inputs.append(chain[-2][rows])
            outputs.append(frames.actual[rows])
    return Samples(inputs, outputs, runs[0].run.dut.binding.output.picks)


def real_numbers(stage: Stage[Any]) -> dict[str, float]:
    return {f"{stage.name}_{name}": word.value for name, word in stage.settings.items() if word.raw}


def _needed(stage: Stage[Any], keys: Keys) -> Keys:
    """Without the keys that change no number, or that the config has already."""
    given = stage.params.model_dump(mode="json")
    keys = {key: value for key, value in keys.items() if value != given[key]}
    whole = real_numbers(stage.with_keys(keys))
    for key in ("matrix", "offsets", "white", "frac_bits", "int_bits"):
        fewer = {name: value for name, value in keys.items() if name != key}
        if key == "frac_bits" and keys.keys() & {"matrix", "gains"}:
            continue
        with suppress(BitispError):
            keys = fewer if real_numbers(stage.with_keys(fewer)) == whole else keys
    return {key: value for key, value in keys.items() if value is not None}


def _with_ties(stage: Stage[Any], keys: Keys, driven: Driven, found: Diagnosis) -> Diagnosis:
    """If the design is given the numbers that differ, it must be reading them in another format."""
    ours, theirs = real_numbers(stage), real_numbers(stage.with_keys(keys))
    names = [n for n in driven.settings if ours.get(n) != theirs.get(n)]
    if not names:
        return found
    powers = {log2(abs(ours[n] / theirs[n])) if n in ours and n in theirs else 0.5 for n in names}
    if len(powers) > 1 or not (power := powers.pop()).is_integer() or not power:
        return replace(found, explanation=f"{found.explanation}, which is not what it is given")

    def moves_a_tie(key: str) -> bool:
        with suppress(BitispError):
            other = stage.with_keys({key: keys[key]})
            return key.endswith("_bits") or any(
                real_numbers(other).get(n) != ours[n] for n in names
            )
        return True

    kept = {key: value for key, value in keys.items() if key == "sum_bits" or not moves_a_tie(key)}
    ties = dict(driven.settings[name] for name in names)
    word, first = stage.settings[names[0].removeprefix(f"{stage.name}_")], next(iter(ties.values()))
    given = word.fmt.frac_bits if first.frac_bits is None else first.frac_bits
    frac_bits = given + int(power)
    lines = [
        f"{key} = {toml(tie.model_dump(exclude_unset=True) | {'frac_bits': frac_bits})}{IN_PORTS}"
        for key, tie in ties.items()
        if key.startswith("tie.")
    ]
    with suppress(BitispError):  # better still, if a key gives the setting that format
        finer = stage.with_keys({"frac_bits": frac_bits}).settings[word.name]
        if first.frac_bits is None and finer.fmt.frac_bits == frac_bits:
            kept, lines = kept | {"frac_bits": frac_bits}, []
    ports = ", ".join(key.removeprefix("tie.") for key in ties)
    text = f"it reads {ports} with {frac_bits} fraction bits, not the {given} that it is given"
    fix = config_lines({stage.name: kept}) + lines
    return Diagnosis("tie_format", f"{text}: {found.explanation}", fix)


def _suspect(run: Comparison, stage: Stage[Any], proposal: Proposal) -> Suspect:
    keys, text = _needed(stage, proposal.keys), f"{stage.name} {proposal.description}"
    found = with_keys(run.reference, {stage.name: keys}, proposal.cause, text)
    diagnosis = _with_ties(stage, keys, run.run.dut.driven, found.diagnosis)
    return replace(found, diagnosis=diagnosis)


def recovered(runs: Sequence[Comparison]) -> Iterator[Suspect]:
    run, sink = runs[0], runs[0].run.dut.binding.output
    if not run.reference.pipeline or run.allowance.border or any(run.allowance.late):
        return
    stage = run.reference.pipeline.stages[-1]
    in_place = (
        run.size == run.reference.pipeline.output_size(run.result.width, run.result.height)[::-1]
    )
    if can_infer(stage) and in_place and min(sink.depths) == sink.video.bits:
        for rank, proposal in enumerate(proposals(stage, _samples(runs)), 1):
            with suppress(BitispError):  # it is outside what the keys can say
                yield replace(_suspect(run, stage, proposal), faults=rank)  # the plainest wins
