"""Explaining a failure, one cause after another: each that is found is set aside in a new run."""

from dataclasses import replace
from functools import partial, reduce

from bitisp.wording import the_first
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.blanking import explain_blanking
from bitisp_sim.diagnosis.colours import explain_colours
from bitisp_sim.diagnosis.lost import crops, lost_pixels
from bitisp_sim.diagnosis.power_up import Explain, explain_start
from bitisp_sim.diagnosis.remainder import what_is_left
from bitisp_sim.diagnosis.steps import MOST_FRAMES, find_steps
from bitisp_sim.diagnosis.suspects import IN_PORTS, ON_COMMAND_LINE, Rerun, together
from bitisp_sim.result import Diagnosis
from bitisp_sim.run import Outcome
from bitisp_sim.targets.dut import Dut


def _and_the_rest(
    found: Diagnosis, retried: Comparison, rerun: Rerun, explain: Explain | None = None
) -> Diagnosis:
    """`retried` is the run with the fix of `found`, after which other faults may show."""
    if retried.result.passed:
        return found
    rest = (explain or _explain_picture)(retried, rerun) or what_is_left(retried)
    left = retried.result.fault or retried.result.difference or retried.result.first_mismatch
    rest = rest or Diagnosis("unknown", f"besides that, {left}")
    return together(found, rest if rest.is_whole else replace(rest, explanation=_then(rest)))


def _then(rest: Diagnosis) -> str:
    return rest.explanation if rest.cause == "unknown" else f"and then {rest.explanation}"


def _explain_in_steps(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    is_whole = seen.colours_wrong and seen.result.pixels == seen.result.pixels_due
    if seen.run.dut.is_exact or not is_whole or not (steps := find_steps(seen)).found:
        return None
    allowed = partial(rerun, allowance=steps.allowance)
    retried = allowed(seen.run.with_map({"output": steps.keys}))
    return _and_the_rest(reduce(together, steps.found), retried, allowed, explain_colours)


def _explain_picture(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    return explain_colours(seen, rerun) or _explain_in_steps(seen, rerun)


def _explain_skipped_frames(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    run, missing = seen.run, seen.result.pixels_due - seen.ending.received
    count, part = divmod(missing, seen.size[0] * seen.size[1])
    if part or count > MOST_FRAMES or run.dut.is_exact or run.dut.binding.output.is_unmarked:
        return None
    total = count + run.watched.skip_frames
    if total + run.watched.ignore_frames >= run.stimulus.count:
        return None
    retried = rerun(run.with_map({"output": {"skip_frames": total}}))
    text = f"it gives nothing for {the_first(total, 'frame')}"
    found = Diagnosis("skipped_frames", text, [f"output.skip_frames = {total}{IN_PORTS}"])
    found = _and_the_rest(found, retried, rerun)
    # If other frames were lost, those before them now seem wrong.
    return None if {"unknown", "first_frames"} & {*found.cause.split("+")} else found


def _explain_shortfall(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    run, (height, width) = seen.run, seen.size
    took_all, missing = (
        seen.ending.sent >= run.stimulus.pixels,
        seen.result.pixels_due - seen.ending.received,
    )
    if not seen.ending.received or not missing:
        return None
    if took_all and (found := _explain_skipped_frames(seen, rerun)):
        return found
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


def _explain_frames(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    if seen.ending.outcome in (Outcome.HUNG, Outcome.BEHIND):
        return _explain_shortfall(seen, rerun)
    return _explain_picture(seen, rerun)


def _explain_output(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    """Too little blanking can look like a border or a bad first frame, so it is tried first."""
    found = _explain_frames(seen, rerun)
    doubtful = {"border", "first_frames", "lost_pixels", "stopped", "held", "unknown", "uncertain"}
    if found and not doubtful & {*found.cause.split("+")}:
        return found
    if seen.result.pixels and (needed := explain_blanking(seen, rerun)):
        blanking, retried = needed
        if blanking.fix or retried.result.passed:
            return _and_the_rest(blanking, retried, rerun, _explain_frames)
    return found


def _explain_traffic(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
    run, roles = seen.run, seen.run.dut.binding.input.roles
    if (
        roles.keys() & {"sof", "eol", "eof"}
        and rerun(run.with_traffic(quiet_flags=True)).result.passed
    ):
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
    if calm.checksums != seen.checksums and (found := _explain_frames(calm, rerun)):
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


def _unanswered(dut: Dut) -> Diagnosis:
    assert dut.binding.bus
    title = dut.binding.bus.protocol.title
    return Diagnosis("write", f"a write on {title} was never answered, so no video was sent")


def _shortfall(seen: Comparison) -> str:
    """How much of each line came, which often shows what the design drops."""
    width, came = seen.size[1], seen.ending.received / seen.result.pixels_due
    if seen.first_line not in (None, width):
        return f"; its first line has {seen.first_line} pixels, not {width}"
    each = f"; it gives about {came * width:.1f} pixels for each line of {width}"
    return each * (seen.ending.sent >= seen.run.stimulus.pixels)


def diagnose(seen: Comparison, rerun: Rerun, *, two_states: bool) -> Diagnosis:
    """Why the run `seen` failed. With `two_states`, what has no initial value started at random."""
    dut = seen.run.dut
    may_vary = dut.from_files and two_states and seen.run.traffic.power_up == "random"
    if seen.ending.unanswered is not None:
        return _unanswered(dut)
    if may_vary and (found := explain_start(seen, rerun, _explain_output)):
        return found
    if (found := _explain_output(seen, rerun)) and "unknown" not in found.cause:
        return found
    by_traffic = _explain_traffic(seen, rerun)
    if by_traffic and not (found and "unknown" in by_traffic.cause):
        return by_traffic
    if found:
        return found
    if seen.ending.outcome in (Outcome.HUNG, Outcome.BEHIND) and not seen.result.pixels:
        return _silence(dut)
    if seen.flags_wrong and not (seen.result.fault or seen.colours_wrong):
        flag = seen.result.first_mismatch.channel if seen.result.first_mismatch else "a flag"
        text = f"every colour is right, but {flag} is on the wrong pixel"
        return Diagnosis("flags", f"{text}, or missing")
    text = "none of the usual causes explains all of the output"
    if seen.result.fault and 0 < seen.ending.received < seen.result.pixels_due:
        text += _shortfall(seen)
    found = what_is_left(seen) or Diagnosis("unknown", text)
    hints = dut.hints(stream_failed=bool(seen.result.fault), stages=seen.result.stages)
    return replace(found, explanation="; ".join([found.explanation, *hints]))
