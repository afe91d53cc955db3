"""Whether a design's output depends on what it holds at power-up."""

from collections.abc import Callable
from dataclasses import replace

from bitisp_sim.checking.compare import OPENING_PIXELS, Comparison
from bitisp_sim.diagnosis.remainder import what_is_left
from bitisp_sim.diagnosis.suspects import IN_PORTS, Rerun, together
from bitisp_sim.result import Diagnosis

Explain = Callable[[Comparison, Rerun], Diagnosis | None]


def depends_on_start(zero_passes: bool) -> Diagnosis:
    text = (
        "its output changes with what flip-flops, RAMs and undriven nets hold at power-up: "
        "something is never reset, written or driven"
    )
    if not zero_passes:
        return Diagnosis("random_start", text)
    fix = [f'power_up = "zero"{IN_PORTS}']
    return Diagnosis("random_start", f"{text}. It passes if all are zero, as on most FPGAs", fix)


def explain_start(seen: Comparison, rerun: Rerun, otherwise: Explain) -> Diagnosis | None:
    """First of all, since any other cause would then be this seed's alone."""
    run, wrong = seen.run, seen.result.first_mismatch
    count = max(wrong.frame + 1 if wrong else 1, OPENING_PIXELS // (seen.size[0] * seen.size[1]))
    if not seen.reference.model:  # which may be a file of just so many frames
        count += run.watched.unchecked_frames
        run = replace(run, stimulus=run.stimulus.first(count))
    zeros, ones = (rerun(run.with_traffic(power_up=start)) for start in ("zeros", "ones"))
    ones = zeros if ones.ending.vhdl.error else ones  # VHDL need not run from a made-up state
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
    if not (rest := otherwise(whole, rerun)):
        if not (left := what_is_left(whole)):
            return together(found, Diagnosis("unknown", "it fails from zeros too"))
        return together(found, replace(left, explanation=f"from zeros, {left.explanation}"))
    own = otherwise(seen, rerun)
    if own and (own.cause, own.fix) == (rest.cause, rest.fix):
        return own  # the start shows only where that cause leaves the output to chance
    rest = replace(rest, explanation=f"from zeros, {rest.explanation}")
    return together(replace(found, fix=[f'power_up = "zero"{IN_PORTS}']), rest)
