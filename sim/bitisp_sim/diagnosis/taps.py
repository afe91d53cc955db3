"""Finding the first wrong block, by the streams inside the very design that failed."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce

from bitisp import BitispError
from bitisp.wording import count_of
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.steps import find_steps, what_is_left
from bitisp_sim.diagnosis.suspects import Rerun, together
from bitisp_sim.result import TapResult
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
        return result.fault.replace("the design", "it")
    if (steps := find_steps(seen)).found:
        size = count_of(steps.largest_left, "code")
        rest = f"errors of up to {size} are left" if steps.largest_left else "the rest is right"
        return f"{reduce(together, steps.found).explanation}; {rest}"
    left = what_is_left(seen)
    return left.explanation if left else str(result.difference or result.first_mismatch)


def _compared(dut: Dut, seen: Comparison, rerun: Rerun, *, every: bool) -> list[Comparison]:
    compared = []
    for tap in dut.taps():
        compared.append(rerun(replace(seen.run, dut=dut, tap=tap, limit=None)))
        if _is_wrong(compared[-1], seen) and not every:
            break
    return compared


def compare_taps(seen: Comparison, rerun: Rerun, *, every: bool) -> list[Comparison]:
    """Adds what it finds to the result. A core's stages stop at the first wrong one, or `every`."""
    result, dut, compared = seen.result, seen.run.dut, []
    if dut.named_taps:
        try:
            compared = _compared(dut, seen, rerun, every=True)
        except BitispError as error:
            result.taps = [TapResult("paths", False, f"they could not be compared: {error}")]
        result.taps += [
            TapResult(each.run.tap.name, each.result.passed, _described(each))
            for each in compared
            if each.run.tap
        ]
    elif result.first_mismatch:
        for way in dut.ways_to_tap():
            with suppress(BitispError):  # a flattened netlist has no stages left to tap
                compared = _compared(way, seen, rerun, every=every)
                break
    wrong = (each.run.tap.name for each in compared if each.run.tap and _is_wrong(each, seen))
    if result.diagnosis:
        result.diagnosis = replace(result.diagnosis, stage=next(wrong, None))
    return compared
