"""Explaining a failure. A cause is named only if it accounts for everything that the design gave,
and no other cause does."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

from bitisp import BitispError
from bitisp.io.toml import merge, parse_assignment
from bitisp_sim.checking.compare import OPENING_PIXELS, Comparison
from bitisp_sim.checking.reference import Reference
from bitisp_sim.diagnosis.framing import framings
from bitisp_sim.diagnosis.lost import crops, lost_pixels
from bitisp_sim.diagnosis.recovery import real_numbers, recovered
from bitisp_sim.diagnosis.suspects import (
    IN_PORTS,
    ON_COMMAND_LINE,
    Suspect,
    settings,
    together,
    usual_suspects,
)
from bitisp_sim.diagnosis.trial import LEAST_EVIDENCE, Trial, fitting
from bitisp_sim.result import Diagnosis
from bitisp_sim.simulation import Outcome, Run
from bitisp_sim.targets.dut import Dut

Rerun = Callable[[Run], Comparison]
MOST_ROUNDS = 4
QUICK_PIXELS = 1 << 22
"""A stimulus up to this size is run again to try a fix."""


def _without_mere_precision(trials: list[Trial], reference: Reference) -> list[Trial]:
    """A gain so coarse that it is 1 is no rival to "does not rescale", which gives that gain."""

    def numbers(trial: Trial) -> list[dict[str, float]]:
        return [*map(real_numbers, reference.variant(trial.suspect.changes).stages)]

    coarse = [trial for trial in trials if "precision" in trial.suspect.diagnosis.cause]
    others = [numbers(trial) for trial in trials if trial not in coarse] if coarse else []
    return [trial for trial in trials if trial not in coarse or numbers(trial) not in others]


def _search(runs: Sequence[Comparison]) -> tuple[Diagnosis, Suspect | None] | None:
    """From the simplest kind of cause to the most open."""
    seen = runs[0]
    reference, dut = seen.reference, seen.run.dut
    kinds: list[Callable[[], Iterable[Suspect]]] = [
        lambda: usual_suspects(reference, dut, seen.allowance),
        lambda: settings(reference, dut, 2),
        lambda: recovered(runs),
        lambda: framings(seen),
    ]
    if not (trials := next(filter(None, (fitting(kind(), runs) for kind in kinds)), None)):
        return None
    trials = _without_mere_precision(trials, reference)
    # Two fixes for one cause, such as floor and toward_zero under saturation, are as good.
    rivals: dict[str, Diagnosis] = {}
    for found in (trial.suspect.diagnosis for trial in trials):
        slip = [line for line in found.fix if line.startswith("output.late")]
        rivals.setdefault(f"{found.cause}{slip}" if found.fix else found.explanation, found)
    best = trials[0]
    if len(rivals) > 1 or len(best.evidence) < LEAST_EVIDENCE:
        texts = "; or ".join(found.explanation for found in islice(rivals.values(), 3))
        text = f"this stimulus shows too little to be sure. It fits: {texts}"
        return Diagnosis("uncertain", text), None

    scope = (
        "every pixel" if seen.kept == seen.run.stimulus.count else f"the first {seen.kept} frames"
    )
    if best.allowance.border or any(best.allowance.late):
        scope += " but the edge"
    if seen.flags_wrong or seen.result.fault:
        scope += ", but not the " + ("wrong flags" if seen.flags_wrong else "fault of the stream")
    found = best.suspect.diagnosis
    return replace(found, explanation=f"{found.explanation} (this explains {scope})"), best.suspect


def _under(run: Run, fix: Sequence[str]) -> Run:
    """The run that the user would make after following the config's lines of a fix."""
    changes: dict[str, object] = {}
    for line in fix:
        changes = merge(changes, parse_assignment(line))
    config = run.dut.config.updated(changes)
    stimulus = run.stimulus.remake(config) if run.stimulus.remake else run.stimulus
    return replace(run, dut=run.dut.driving(config), stimulus=stimulus)


def _explain_colours(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    """A fix of config keys is then simulated, since it may change the stimulus or the ties.

    If that run fails with the same ties, it is more evidence, and the search starts again.
    """
    if not seen.colours_wrong or seen.result.pixels < seen.result.pixels_due:
        return None
    runs, run = [seen], seen.run
    while searched := _search(runs):
        found, suspect = searched
        only_keys = (
            suspect
            and suspect.changes
            and found.fix
            and not any(line.endswith(")") for line in found.fix)
        )
        if not (only_keys and run.dut.from_files and run.stimulus.pixels <= QUICK_PIXELS):
            return found
        try:
            fixed = _under(run, found.fix)
        except BitispError as error:
            return replace(found, explanation=f"{found.explanation}. But then {error}", fix=[])
        if not rerun(fixed).colours_wrong:
            return found
        if fixed.dut.driven.words != run.dut.driven.words:
            return replace(found, fix=[])
        if len(runs) == MOST_ROUNDS:
            break
        runs.append(rerun(replace(run, stimulus=fixed.stimulus)))
    return None


def _and_the_rest(found: Diagnosis, retried: Comparison, rerun: Rerun) -> Diagnosis:
    """`retried` is the run with the fix of `found`, after which other faults may show."""
    if retried.result.passed:
        return found
    rest = _explain_colours(retried, rerun)
    text = f"besides that, {retried.result.difference or retried.result.first_mismatch}"
    return together(found, rest or Diagnosis("unknown", text))


def _explain_shortfall(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    run, (height, width) = seen.run, seen.size
    took_all, missing = (
        seen.ending.sent >= run.stimulus.pixels,
        seen.result.pixels_due - seen.ending.received,
    )
    if not seen.ending.received or not missing:
        return None
    port_map = run.dut.binding.port_map
    for crop in crops(seen) if took_all and not any(port_map.output.crop) else ():
        retried = rerun(run.with_map({"output": {"crop": crop}}))
        size = f"{retried.size[1]}x{retried.size[0]}"
        text = f"it crops: a frame comes out as {size}, not {width}x{height}"
        fix = f"output.crop = {crop}{IN_PORTS}"
        for stage in seen.reference.pipeline.stages if seen.reference.pipeline else ():
            if (
                hasattr(stage.params, "border")
                and {stage.margin} == {*crop}
                and retried.result.passed
            ):
                fix = f'{stage.name}.border = "crop"'
        found = _and_the_rest(Diagnosis("crop", text, [fix]), retried, rerun)
        if "unknown" not in found.cause or (seen.first_line and not retried.flags_wrong):
            return found
    lost = lost_pixels(seen)
    if (
        took_all
        and missing <= height * width
        and not port_map.input.flush
        and not (lost and lost.cause == "lost_pixels")
    ):
        retried = rerun(run.with_map({"input": {"flush": True}}))
        if not (retried.result.fault or retried.flags_wrong):
            text = f"it holds its last {missing:,} pixels until more input pushes them out"
            found = Diagnosis("held", text, [f"input.flush = true{IN_PORTS}"])
            found = _and_the_rest(found, retried, rerun)
            if lost or "unknown" not in found.cause or seen.first_line:
                return found
    return lost if took_all or seen.ending.outcome == Outcome.BEHIND else None


def depends_on_start(zero_passes: bool) -> Diagnosis:
    text = (
        "its output changes with what flip-flops, RAMs and undriven nets hold at power-up: "
        "something is never reset, written or driven"
    )
    if not zero_passes:
        return Diagnosis("random_start", text)
    fix = [f'power_up = "zero"{IN_PORTS}']
    return Diagnosis("random_start", f"{text}. It passes if all are zero, as on most FPGAs", fix)


def _explain_start(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    """First of all, since any other cause would then be this seed's alone."""
    run, wrong = seen.run, seen.result.first_mismatch
    count = max(wrong.frame + 1 if wrong else 1, OPENING_PIXELS // (seen.size[0] * seen.size[1]))
    if not seen.reference.model:  # which may be a file of just so many frames
        run = replace(run, stimulus=run.stimulus.first(count))
    zeros, ones = (rerun(run.with_traffic(power_up=start)) for start in ("zeros", "ones"))
    length = len(zeros.checksums) - (
        run.stimulus.count < seen.run.stimulus.count and bool(zeros.result.fault)
    )
    if zeros.checksums == ones.checksums and zeros.checksums[:length] == seen.checksums[:length]:
        return None
    whole = (
        zeros
        if run.stimulus.count == seen.run.stimulus.count
        else rerun(seen.run.with_traffic(power_up="zeros"))
    )
    found = depends_on_start(whole.result.passed)
    if whole.result.passed:
        return found
    if not (rest := _explain_output(whole, rerun)):
        return together(found, Diagnosis("unknown", "it fails from zeros too"))
    own = _explain_output(seen, rerun)
    if own and (own.cause, own.fix) == (rest.cause, rest.fix):
        return own  # the start shows only where that cause leaves the output to chance
    rest = replace(rest, explanation=f"from zeros, {rest.explanation}")
    return together(replace(found, fix=[f'power_up = "zero"{IN_PORTS}']), rest)


def _explain_output(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    if seen.ending.outcome in (Outcome.HUNG, Outcome.BEHIND):
        return _explain_shortfall(seen, rerun)
    return _explain_colours(seen, rerun)


def _explain_traffic(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    run, roles = seen.run, seen.run.dut.binding.input.roles
    if roles.keys() & {"sof", "eol"} and rerun(run.with_traffic(quiet_flags=True)).result.passed:
        text = "it acts on start of frame or end of line while valid is low"
        return Diagnosis("flag_without_valid", f"{text}, and passes if they are low then too")
    no_stalls = run.with_traffic(source_stalls=0, sink_stalls=0)
    if no_stalls.traffic == run.traffic:
        return None
    calm = rerun(no_stalls)
    if calm.result.passed:
        if rerun(run.with_traffic(sink_stalls=0)).result.passed:
            text = "it fails only under back-pressure, and passes when ready stays high"
            return Diagnosis("back_pressure", text)
        return Diagnosis("input_gaps", "it passes only when input pixels come with no gaps")
    # Data that lags valid by a clock is a clean shift only if a pixel comes on every clock.
    if calm.checksums != seen.checksums and (found := _explain_output(calm, rerun)):
        text = f"with --stalls 0, {found.explanation}; stalls change the output further"
        fix = [*found.fix, f"--stalls 0{ON_COMMAND_LINE}"] if found.fix else []
        return replace(found, explanation=text, fix=fix)
    return None


def _silence(dut: Dut) -> Diagnosis:
    checks = [
        f"that {r.port.name} is active {'low' if r.inverted else 'high'} (reset_active), and "
        for r in dut.binding.resets
    ]
    return Diagnosis(
        "no_output", f"no pixel came out: check {''.join(checks)}that nothing is tied off"
    )


def diagnose(seen: Comparison, rerun: Rerun, *, two_states: bool) -> Diagnosis:
    """Why the run `seen` failed. With `two_states`, what has no initial value started at random."""
    dut = seen.run.dut
    may_vary = dut.from_files and two_states and seen.run.traffic.power_up == "random"
    for explain in [*([_explain_start] * may_vary), _explain_output, _explain_traffic]:
        if found := explain(seen, rerun):
            return found
    if seen.ending.outcome in (Outcome.HUNG, Outcome.BEHIND) and not seen.result.pixels:
        return _silence(dut)
    if seen.flags_wrong and not (seen.result.fault or seen.colours_wrong):
        text = "every colour is right, but start of frame or end of line is on the wrong pixel"
        return Diagnosis("flags", f"{text}, or missing")
    text = "none of the usual causes explains all of the output"
    if dut.from_files and seen.shown and seen.colours_wrong and not seen.shown.actual.any():
        text += "; a wrong frame is all zeros, so check the polarity of syncs, resets and enables"
    hints = dut.hints(stream_failed=bool(seen.result.fault), stages=seen.result.stages)
    return Diagnosis("unknown", "; ".join([text, *hints]))
