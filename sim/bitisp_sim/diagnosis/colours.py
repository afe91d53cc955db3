"""Explaining wrong colours exactly. A cause is named only if it accounts for everything that the
design gave, and no other cause does."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

from bitisp import BitispError
from bitisp.io.toml import merge, parse_assignment
from bitisp_sim.checking.compare import Comparison
from bitisp_sim.checking.reference import Reference
from bitisp_sim.diagnosis.framing import framings
from bitisp_sim.diagnosis.recovery import real_numbers, recovered
from bitisp_sim.diagnosis.steps import is_border
from bitisp_sim.diagnosis.suspects import (
    Rerun,
    Suspect,
    settings,
    usual_suspects,
)
from bitisp_sim.diagnosis.trial import LEAST_EVIDENCE, Trial, fitting
from bitisp_sim.result import Diagnosis
from bitisp_sim.run import Run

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


def _hides_a_fault(trial: Trial, seen: Comparison) -> bool:
    """Whether it would call a few wrong pixels at an edge a border."""
    if trial.allowance.border <= seen.allowance.border:
        return False
    model = trial.suspect.model() if trial.suspect.model else None
    history = islice(seen.history(), 1 + QUICK_PIXELS // (seen.size[0] * seen.size[1]))
    predicted = [replace(f, expected=model(f.input)) if model else f for f in history]
    return not is_border(predicted, trial.allowance)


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
    fits = ([t for t in fitting(kind(), runs) if not _hides_a_fault(t, seen)] for kind in kinds)
    if not (trials := next(filter(None, fits), None)):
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


def explain_colours(seen: Comparison, rerun: Rerun) -> Diagnosis | None:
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
