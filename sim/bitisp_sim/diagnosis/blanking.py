"""Whether a design fails for want of blanking, and how much it needs."""

from collections.abc import Callable
from dataclasses import replace

from bitisp.wording import count_of
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.diagnosis.suspects import IN_PORTS, Rerun
from bitisp_sim.result import Diagnosis
from bitisp_sim.run import Run

Blanking = tuple[int, int]
"""Idle clocks after a line, and after a frame."""
_KEYS = "horizontal", "vertical"


def with_blanking(run: Run, blanking: Blanking) -> Run:
    return run.with_map({"blanking": dict(zip(_KEYS, blanking, strict=True))})


def blanking_lines(before: Blanking, after: Blanking) -> list[str]:
    return [
        f"blanking.{k} = {n}" for k, old, n in zip(_KEYS, before, after, strict=True) if n != old
    ]


def least_that_passes(
    failing: Blanking, passing: Blanking, passes: Callable[[Blanking], bool]
) -> Blanking:
    """Each to within a sixteenth, the horizontal first."""
    found = list(passing)
    for axis, low in enumerate(failing):
        middle, low = low, low - 1  # most designs need more of only one
        while found[axis] - low > 1 + found[axis] // 16:
            if passes((middle, found[1]) if axis == 0 else (found[0], middle)):
                found[axis] = middle
            else:
                low = middle
            middle = max(low + 1, round((max(low, 1) * found[axis]) ** 0.5))
            middle = min(middle, found[axis] - 1)
    return found[0], found[1]


def explain_blanking(seen: Comparison, rerun: Rerun) -> tuple[Diagnosis, Comparison] | None:
    """If more blanking mends most of what is wrong: how much, and the run with that."""
    run, result, now = seen.run, seen.result, seen.run.dut.binding.blanking
    if run.dut.is_exact or run.dut.binding.input.is_unmarked:
        return None
    line = max(2 * run.stimulus.width + 64, 2 * now[0])
    plenty = min(line, 100_000), min(max(16 * line, 20_000, 4 * now[1]), 10_000_000)
    frames = max(3, result.first_mismatch.frame + 2 if result.first_mismatch else 0)
    short = replace(run, limit=min(frames * seen.size[0] * seen.size[1], result.pixels_due))
    best = rerun(with_blanking(short, plenty))
    if best.result.fault or best.checksums == seen.checksums[: len(best.checksums)]:
        return None
    if 2 * best.result.mismatches >= rerun(short).result.mismatches:
        return None

    def passes(blanking: Blanking) -> bool:
        return rerun(with_blanking(short, blanking)).result.mismatches <= best.result.mismatches

    needed = least_that_passes(now, plenty, passes)
    retried = rerun(with_blanking(run, needed))
    parts = [
        f"{'about ' * (n > 16)}{count_of(n, 'idle clock')} between {what}"
        for what, old, n in zip(("lines", "frames"), now, needed, strict=True)
        if n != old
    ]
    if not parts:
        return None
    if "ready" in run.dut.binding.input.roles:  # so no blanking is advised: it would hide a fault
        text = f"it needs {' and '.join(parts)}, but does not lower `ready` to get them"
        return Diagnosis("back_to_back", text), retried
    fix = [line + IN_PORTS for line in blanking_lines(now, needed)]
    return Diagnosis("blanking", f"it needs more blanking: {' and '.join(parts)}", fix), retried
