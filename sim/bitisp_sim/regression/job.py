"""A unit of a regression: one input with one config, described so that any worker can run it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bitisp import Config
from bitisp.config import narrowed
from bitisp.intake import check_video, configure
from bitisp.io.clip import Clip, ReadOptions, open_clip
from bitisp.io.source import Note
from bitisp.stages import STAGES
from bitisp.user_code import one_line
from bitisp_sim.bench import Bench, target_of
from bitisp_sim.options import Options, Progress
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.result import Result
from bitisp_sim.stimulus import patterns
from bitisp_sim.stimulus.frames import Stimulus, from_clips, from_clips_as
from bitisp_sim.stimulus.sweep import check_sweepable, exhaustive


@dataclass(frozen=True)
class Job:
    label: str
    """What to call the job: its input, and its config if there are several."""
    keys: Mapping[str, Any]
    inputs: tuple[Path, ...] = ()
    """One still, or the frames of one video. With none, the stimulus is made."""
    stages: tuple[str, ...] = ()
    video: bool = False
    exhaustive: bool = False
    size: tuple[int, int] | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    options: Options = field(default_factory=Options)
    reproduce: str | None = None
    plugins: tuple[Path, ...] = ()
    part: tuple[int, int] = (0, 1)
    """Which of how many shares of an exhaustive sweep."""

    @property
    def name(self) -> str:
        return self.label if self.inputs else f"built-in {self.label}".strip()

    def run(self) -> list[Result]:
        return run_job(self)

    def lost(self, cause: str) -> list[Result]:
        return [Result(self.name, self.options.seed, error=cause, reproduce=self.reproduce)]

    def configure(self, note: Note) -> tuple[Config, list[Clip]]:
        clips = [open_clip(path, self.reading) for path in self.inputs]
        if clips and not self.options.model:
            config = configure(self.keys, clips[0], note, self.stages)
            check_video(clips, config)
            return config, clips
        make = Config.for_own_model if self.options.model else Config.from_dict
        return make(narrowed(self.keys, self.stages)), clips

    def stimuli(
        self, config: Config, clips: Sequence[Clip], note: Note, ports: Binding | None = None
    ) -> list[Stimulus]:
        """In the codes of the input port of a user's design, if there is one."""
        options, source = self.options, ports and ports.input
        if self.exhaustive:
            if not options.model:
                check_sweepable(config)
            depths = source.depths if source else (config.bits,) * len(config.input.channels)
            sweep = exhaustive(depths, self.size, self.part)
            return [sweep] if sweep.count else []
        size = self.size
        if ports and not size:  # someone else's design may be built for one size, so it gets one
            lanes = max(ports.input.lanes, ports.output.lanes)
            size = -(-patterns.SIZE[0] // lanes) * lanes, patterns.SIZE[1]
            size = size if patterns.takes(config, *size) else patterns.fitting_size(config, *size)
        if options.model and source and size:
            made = from_clips_as(clips, source.video, note) if clips else None
            stimuli = [made or patterns.for_video(source.video, options.seed, size)]
        elif clips:
            stimuli = [from_clips(clips, config, note, video=self.video)]
        else:
            fast = options.simulator == "verilator" and not options.waves
            stimuli = patterns.builtin(config, options.seed, size, largest=fast)
        return [each.converted(source.to_port) if source else each for each in stimuli]


def _run(job: Job, results: list[Result], note: Note, progress: Progress) -> None:
    progress("reading the input", None)
    (config, clips), options = job.configure(note), job.options
    for message in () if options.model else config.notes(whole=not job.stages):
        note(message)
    if options.model and job.stages:
        note("--stage is not run here: the design is held against your own model or frames alone")
    progress("preparing the RTL", None)
    target = target_of(config, options)
    for stimulus in job.stimuli(config, clips, note, target.read.binding if target.read else None):
        progress("preparing the RTL", None)
        name = job.label if job.inputs else f"{stimulus.name} {job.label}".strip()
        dut = target.at_size(stimulus.width, stimulus.height)
        results += Bench(dut, replace(stimulus, name=name), options, progress).verify_varied()
        # The other sizes are for the counters.
        options = replace(options, vary=0, stress=False, save_actual=None)
        if not results[-1].passed:  # whose trace is then the one kept
            break


def run_job(job: Job, progress: Progress = lambda step, done: None) -> list[Result]:
    """Bad input becomes a result with an `error`, so that it stops no other job."""
    results, notes = list[Result](), dict[str, None]()
    try:
        with STAGES.with_files(job.plugins):
            _run(job, results, notes.setdefault, progress)
    except (Exception, SystemExit) as error:
        if not (cause := one_line(error)):
            raise
        results.append(Result(job.name, job.options.seed, error=cause))
    for result in results:
        result.reproduce, result.notes = job.reproduce, [*notes, *result.notes]
    return results
