"""An exhaustive sweep as several jobs, with one verdict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bitisp_sim.checking.user_model import ExpectedFrames
from bitisp_sim.coverage import Coverage
from bitisp_sim.regression.job import Job
from bitisp_sim.result import Result


def split(job: Job, count: int) -> list[Job]:
    options = job.options
    in_one = bool(options.vary or options.waves or options.stress or options.save_actual)
    in_one = in_one or isinstance(options.model, ExpectedFrames)
    if not job.exhaustive or in_one:
        return [job]
    return [replace(job, part=(index, count)) for index in range(count)]


def joined(parts: Sequence[list[Result]]) -> list[Result]:
    """Frames are numbered as in the whole sweep. A part that was not run fails it."""
    results = [result for part in parts for result in part]
    if len(parts) == 1:
        return results
    mismatched = [result for result in results if not (result.passed or result.error)]
    errors = [result for result in results if result.error]
    if errors and not mismatched:
        return errors[:1]
    telling = (mismatched or results)[0]
    earlier = sum(result.frames for result in results[: results.index(telling)])
    wrong = telling.first_mismatch
    counts = ("frames", "pixels", "pixels_due", "mismatches", "cycles")
    totals: dict[str, Any] = {key: sum(getattr(each, key) for each in results) for key in counts}
    whole = replace(
        telling,
        **totals,
        simulate_seconds=max(result.simulate_seconds for result in results),
        max_error=max(result.max_error for result in results),
        coverage=Coverage.merged(result.coverage for result in results),
        first_mismatch=wrong and replace(wrong, frame=earlier + wrong.frame),
        difference=telling.difference and f"in its first part that fails, {telling.difference}",
    )
    return [whole, *errors[:1]]
