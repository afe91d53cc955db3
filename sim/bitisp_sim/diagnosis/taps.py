"""Finding the first wrong block, by the streams inside the very design that failed."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce

from bitisp import BitispError
from bitisp.wording import count_of
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.remainder import what_is_left
from bitisp_sim.diagnosis.steps import find_steps
from bitisp_sim.diagnosis.suspects import Rerun, settings, together
from bitisp_sim.diagnosis.trial import fitting
from bitisp_sim.result import Diagnosis, TapResult
from bitisp_sim.targets.dut import Dut


def _is_wrong(seen: Comparison, whole: Comparison) -> bool:
    """A hang stops every block, so then only a wrong value can point at one."""
    hung = whole.result.fault and "ready" in whole.run.dut.binding.input.roles
    return bool(seen.result.first_mismatch) if hung else not seen.result.passed


def _described(seen: Comparison) -> str:
    result = seen.result
    if result.passed:
        return "right"
    if result.fault:
        return result.fault
    steps = find_steps(seen)
    parts = [reduce(together, steps.found).explanation] if steps.found else []
    suspects = (s for count in (1, 2) for s in settings(seen.reference, seen.run.dut, count))
    if not steps.largest_left:
        parts.append("the rest is right")
    elif fits := fitting((replace(s, allowance=steps.allowance) for s in suspects), [seen]):
        found = fits[0].suspect.diagnosis
        parts.append(f"{found.explanation} ({'; '.join(found.fix)})")
    elif steps.found:
        parts.append(f"errors of up to {count_of(steps.largest_left, 'code')} are left")
    else:
        left = what_is_left(seen)
        parts.append(left.explanation if left else str(result.difference or result.first_mismatch))
    return "; ".join(parts)


def _compared(dut: Dut, seen: Comparison, rerun: Rerun, *, every: bool) -> list[Comparison]:
    compared = []
    for tap in dut.taps():
        compared.append(rerun(replace(seen.run, dut=dut, tap=tap, limit=None)))
        if _is_wrong(compared[-1], seen) and not every:
            break
    return compared


def _of_named_taps(seen: Comparison, rerun: Rerun) -> list[Comparison]:
    result = seen.result
    compared = _compared(seen.run.dut, seen, rerun, every=True)
    for each, tap in zip(compared, seen.run.dut.named_taps, strict=True):
        result.taps.append(TapResult(tap.name, each.result.passed, _described(each)))
    # A tap that differs before one that is right has been named or modelled wrongly.
    right = max((i for i, each in enumerate(compared) if each.result.passed), default=-1)
    wrong = (result.taps[i] for i, c in enumerate(compared) if i > right and _is_wrong(c, seen))
    if (found := result.diagnosis) and (first := next(wrong, None)):
        if "unknown" in found.cause and not found.fix:
            found = Diagnosis("tap", f"the first wrong block is {first.name}: {first.detail}")
        result.diagnosis = replace(found, stage=first.name)
    return compared


def compare_taps(seen: Comparison, rerun: Rerun, *, every: bool) -> list[Comparison]:
    """Adds what it finds to the result. A core's stages stop at the first wrong one, or `every`."""
    result, dut = seen.result, seen.run.dut
    if dut.named_taps:
        return _of_named_taps(seen, rerun)
    for way in dut.ways_to_tap() if result.first_mismatch and result.diagnosis else ():
        with suppress(BitispError):  # a flattened netlist has no stages left to tap
            compared = _compared(way, seen, rerun, every=every)
            wrong = (c.run.tap.name for c in compared if c.run.tap and _is_wrong(c, seen))
            result.diagnosis = result.diagnosis and replace(
                result.diagnosis, stage=next(wrong, None)
            )
            return compared
    return []
