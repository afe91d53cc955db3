"""A unit of a regression: one input with one config, described so that any worker can run it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bitisp import BitispError, Config
from bitisp.config import narrowed
from bitisp.intake import check_video, configure
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.io.source import Note
from bitisp_sim.bench import Bench, Options, Progress, prepare
from bitisp_sim.result import Result
from bitisp_sim.stimulus import patterns
from bitisp_sim.stimulus.frames import Stimulus, exhaustive, from_clips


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

    @property
    def name(self) -> str:
        return self.label if self.inputs else f"built-in {self.label}".strip()

    def stimuli(self, note: Note) -> tuple[Config, list[Stimulus]]:
        if self.inputs:
            clips = [open_clip(path, self.reading) for path in self.inputs]
            config = configure(self.keys, clips[0], note, self.stages)
            check_video(clips, config)
            return config, [from_clips(clips, config, note, video=self.video)]
        config = Config.from_dict(narrowed(self.keys, self.stages))
        if self.exhaustive:
            return config, [exhaustive(config, self.size)]
        # Someone else's design may be built for one frame size, so it gets only one.
        size = self.size or (patterns.SIZE if self.options.rtl else None)
        fast = self.options.simulator == "verilator" and not self.options.waves
        return config, patterns.builtin(config, self.options.seed, size, largest=fast)


def run_job(job: Job, progress: Progress = lambda step, done: None) -> list[Result]:
    """Bad input becomes a result with an `error`, so that it stops no other job."""
    results, notes = [], dict[str, None]()
    try:
        progress("reading the input", None)
        config, stimuli = job.stimuli(notes.setdefault)
        notes |= dict.fromkeys(config.notes(whole=not job.stages))
        for stimulus in stimuli:  # up to the first failure, whose trace is then the one kept
            progress("preparing the RTL", None)
            name = job.label if job.inputs else f"{stimulus.name} {job.label}".strip()
            dut = prepare(config, stimulus, job.options)
            results.append(Bench(dut, replace(stimulus, name=name), job.options, progress).verify())
            if not results[-1].passed:
                break
    except (BitispError, OSError) as error:
        results.append(Result(job.name, job.options.seed, error=str(error)))
    for result in results:
        result.reproduce, result.notes = job.reproduce, list(notes)
    return results
