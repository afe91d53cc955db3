"""Suspects made from the design's own output, and what they mean for its ties."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import log2
from typing import Any

import numpy as np

from bitisp import BitispError
from bitisp.stage import Stage
from bitisp_sim.checking.allowance import Allowance
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.inference import Keys, Proposal, Samples, can_infer, proposals
from bitisp_sim.diagnosis.suspects import IN_PORTS, Suspect, config_lines, slipped, toml, with_keys
from bitisp_sim.portmap.drive import Driven
from bitisp_sim.result import Diagnosis

MOST_PIXELS = 1 << 20


def _samples(runs: Sequence[Comparison], allowance: Allowance) -> Samples:
    """The stages before the last are taken to be right."""
    inputs, outputs, sink = [], [], runs[0].run.dut.binding.output
    for run in runs:
        pipeline, (given, due) = run.reference.variant({}), allowance.regions(*run.size)
        step = -(-run.kept * run.size[0] * run.size[1] // MOST_PIXELS)
        for frames in run.history():
            chain = [wide := run.reference.widened(frames.input)]
            chain += [out for _, out in pipeline.trace(wide)]
            rows = np.arange(len(chain[-2][due])) // 2 % step == 0  # in pairs, for a mosaic
            inputs.append(chain[-2][due][rows])
            outputs.append(frames.actual[given][rows])
    return Samples(inputs, outputs, sink.picks, sink.video.bits - sink.depths[0])


def _likeliest_slip(run: Comparison) -> tuple[int, int]:
    """The one along the line under which the output is most nearly linear in the input."""
    frames, lanes = next(run.history()), run.run.dut.binding.output.lanes

    def misfit(late: tuple[int, int]) -> float:
        given, due = Allowance(late=late).regions(*run.size)
        x, y = (np.atleast_3d(f)[:64] for f in (frames.input[due], frames.actual[given]))
        if x.shape[1] < 8:
            return np.inf
        a, b = np.c_[x.reshape(-1, x.shape[2]), np.ones(x[..., 0].size)], y.reshape(-1, y.shape[2])
        return float(np.abs(b - a @ np.linalg.lstsq(a, b)[0]).mean())

    return min(((lanes * n, 0) for n in sorted(range(-8, 9), key=abs)), key=misfit)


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
    if proposal.clamps_rightly:
        return replace(found, diagnosis=diagnosis)
    text = (
        f"{diagnosis.explanation}; all else matches with {'; '.join(diagnosis.fix) or 'no change'}"
    )
    ends = 0, (1 << run.run.dut.binding.output.depths[0]) - 1
    return replace(found, diagnosis=Diagnosis(proposal.cause, text), loose_ends=ends)


def recovered(runs: Sequence[Comparison]) -> Iterator[Suspect]:
    run, sink = runs[0], runs[0].run.dut.binding.output
    if not run.reference.pipeline or run.size != (run.result.height, run.result.width):
        return
    stage, allowance = run.reference.pipeline.stages[-1], run.allowance
    if not can_infer(stage) or len(set(sink.depths)) > 1:
        return
    late = allowance.late if any(allowance.late) else _likeliest_slip(run)
    samples = _samples(runs, replace(allowance, late=late))
    for rank, proposal in enumerate(proposals(stage, samples), 1):
        with suppress(BitispError):  # it is outside what the keys can say
            found = replace(_suspect(run, stage, proposal), faults=rank)  # the plainest wins
            yield found if late == allowance.late else slipped(found, allowance, late)
