"""`bitisp verify`: from options to jobs, and from results to output and an exit status."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from bitisp import BitispError
from bitisp.config import read_keys, with_absolute_files
from bitisp.io.files import write_files
from bitisp_cli.output import emit, note
from bitisp_cli.progress import progress_display
from bitisp_cli.reproduce import command_for
from bitisp_sim import Result, UserRtl
from bitisp_sim.checking.user_model import ExpectedFrames, Model, ModelFile
from bitisp_sim.coverage import Coverage
from bitisp_sim.options import Options
from bitisp_sim.regression.job import Job, run_job
from bitisp_sim.regression.parts import joined, split
from bitisp_sim.regression.runners import cluster_size, run_elsewhere
from bitisp_sim.simulators.tools import tool_versions
from bitisp_sim.targets.user_rtl import parse_parameter


def user_rtl(
    files: Sequence[Path],
    top: str | None,
    ports: Path | None,
    includes: Sequence[Path] | None,
    defines: Sequence[str] | None,
    parameters: Sequence[str] | None,
) -> UserRtl | None:
    if not files:
        if top or ports or includes or defines or parameters:
            raise BitispError("--top, --ports, --include, --define and --param go with --rtl FILE")
        return None
    if not top:
        raise BitispError("--rtl needs --top NAME, the module to verify")
    values = dict(map(parse_parameter, parameters or ()))
    return UserRtl(files, top, ports, includes or (), defines or (), values)


def user_model(model: str | None, expected: Sequence[Path], raw: str | None) -> Model | None:
    if model and expected:
        raise BitispError("give either --model or --expected")
    if raw and not expected:
        raise BitispError("--expected-raw goes with --expected FILE")
    if expected:
        return ExpectedFrames(tuple(expected), raw)
    return ModelFile.parse(model) if model else None


def protect_numbered(output: Path, inputs: Sequence[Path | None]) -> None:
    """The frames of a video go to numbered copies of `output`, and none may replace an input."""
    for path in filter(None, inputs):
        stem, _, number = path.stem.rpartition("_")
        if number.isdigit() and path.with_stem(stem or number).resolve() == output.resolve():
            raise BitispError(f"--save-actual {output} could overwrite the input {path}")


def plan(
    template: Job,
    pictures: Sequence[Path],
    configs: Sequence[Path],
    overrides: Sequence[str],
    *,
    remote: bool,
) -> list[Job | Result]:
    """A job for each input with each config. A config that cannot be read is a result at once."""
    as_one = template.video or isinstance(template.options.model, ExpectedFrames)
    shots = [tuple(pictures)] if as_one or not pictures else [(path,) for path in pictures]
    work: list[Job | Result] = []
    paths: Sequence[Path | None] = configs or [None]
    for config in paths:
        try:
            keys = read_keys(config, overrides)
        except BitispError as error:
            work.append(Result(str(config or "--set"), template.options.seed, error=str(error)))
            continue
        for shot in shots:
            words = [str(path) for path in shot[:1]] + [f"and {len(shot) - 1} more"] * (
                len(shot) > 1
            )
            label = " ".join(words + [f"with {config}"] * (len(configs) > 1))
            job = replace(template, label=label, keys=keys, inputs=shot)
            job = replace(job, reproduce=command_for(job, config, overrides))
            work.append(_with_absolute_paths(job) if remote else job)
    if template.options.waves and (len(work) > 1 or remote):
        raise BitispError("--waves traces one local run: give one input and one config")
    if template.options.save_actual and (len(work) > 1 or remote):
        raise BitispError("--save-actual keeps one local run: give one input and one config")
    return work


def _with_absolute_paths(job: Job) -> Job:

    def absolute(paths: Sequence[Path]) -> tuple[Path, ...]:
        return tuple(path.absolute() for path in paths)

    model = job.options.model
    if isinstance(model, ModelFile):
        model = replace(model, path=model.path.absolute())
    elif isinstance(model, ExpectedFrames):
        model = replace(model, paths=absolute(model.paths))
    job = replace(job, inputs=absolute(job.inputs), plugins=absolute(job.plugins))
    return replace(
        job, keys=with_absolute_files(job.keys), options=replace(job.options, model=model)
    )


def run(
    work: list[Job | Result], processes: int, scheduler: str | None, *, quiet: bool
) -> list[Result]:
    """Results in the order of `work`. Each is printed as it comes."""
    sweeps = any(isinstance(item, Job) and item.exhaustive for item in work)
    count = cluster_size(scheduler) if scheduler and sweeps else processes
    parts = [split(item, count) if isinstance(item, Job) else [] for item in work]
    jobs = [job for each in parts for job in each]
    owners = [owner for owner, each in enumerate(parts) for _ in each]
    results = [[] if isinstance(item, Job) else [item] for item in work]
    done: dict[int, list[Result]] = {}
    say = cache(note)
    with ExitStack() as stack:
        finished = run_elsewhere(stack, jobs, processes, scheduler)
        progress = stack.enter_context(progress_display())  # a thread, so after the workers
        if finished:
            progress("running the jobs", lambda: len(done) / len(jobs))
        else:
            finished = enumerate(run_job(job, progress) for job in jobs)
        for index, outcome in finished:
            done[index], owner = outcome, owners[index]
            own = range(owners.index(owner), owners.index(owner) + len(parts[owner]))
            if done.keys() >= set(own):
                results[owner] = joined([done[i] for i in own])
                _print(results[owner], say, quiet=quiet)
    return [result for each in results for result in each]


def _print(results: list[Result], say: Callable[[str], None], *, quiet: bool) -> None:
    for result in results:
        for message in result.notes:
            say(message)
        if not quiet and not result.error:
            print(result, flush=True)


def _as_json(results: list[Result], coverage: Coverage | None) -> dict[str, Any]:
    """Totals, the findings of the first mismatch (or else error), and then every run."""
    failed = [result for result in results if not result.passed]
    telling = min(failed or results[-1:], key=lambda result: bool(result.error)).to_json()
    totals = ("pixels", "mismatches", "cycles", "simulate_seconds")
    findings = ("seed", "first_mismatch", "fault", "error", "diagnosis", "statistics", "reproduce")
    return {
        "passed": telling["passed"],
        **{key: sum(getattr(result, key) for result in results) for key in totals},
        "max_error": max(result.max_error for result in results),
        **{key: telling[key] for key in (*findings, "difference", "allowed", "changes", "taps")},
        "throughput": min((r.throughput for r in results if r.throughput), default=None),
        "stress": telling["stress"]
        or next((r.to_json()["stress"] for r in results if r.stress), []),
        "coverage": coverage and coverage.to_json(),
        "runs": [result.to_json() for result in results],
    }


def conclude(
    results: list[Result],
    options: Options,
    report: Path | None,
    junit: Path | None,
    lcov: Path | None,
    *,
    as_json: bool,
) -> int:
    """Write the reports, print the verdict, and return the exit status."""
    errors = [result for result in results if result.error]
    coverage = Coverage.merged(result.coverage for result in results)
    files: dict[Path, str | bytes] = {lcov: coverage.lcov()} if lcov and coverage else {}
    if report or junit:
        from bitisp_sim.reports.report import html_report, junit_report
    if report:
        rtl = options.rtl
        design = f"{rtl.top} ({', '.join(map(str, rtl.files))})" if rtl else "bitisp_core"
        files[report] = html_report(results, design, tool_versions(options.simulator), coverage)
    if junit:
        files[junit] = junit_report(results)
    write_files(files)
    for path in filter(None, [*files, None if errors else options.waves]):
        note(f"wrote {path}")
    if len(errors) == len(results) and len({result.error for result in errors}) == 1:
        raise BitispError(errors[0].error)  # a missing tool, say, which every job met
    for result in errors:
        print(f"error: {result.name}: {result.error}", file=sys.stderr)

    passed = sum(result.passed for result in results)
    if coverage and not as_json:
        print(coverage)
    if as_json or len(results) > 1:
        emit(
            _as_json(results, coverage), f"{passed} of {len(results)} runs passed", as_json=as_json
        )
    return 1 if passed + len(errors) < len(results) else 2 if errors else 0
