"""Passing every frame of a run through its pipeline to the output, and the account of it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from bitisp import Pipeline
from bitisp.analysis.ranges import Ranges
from bitisp.io.destination import all_or_none
from bitisp.io.overlap import read_ahead
from bitisp.io.source import Note
from bitisp.video import Frame
from bitisp.wording import count_of
from bitisp_cli.output import emit, note
from bitisp_cli.progress import FrameMeter
from bitisp_cli.run.each_stage import StageFiles, write_stages
from bitisp_cli.run.pictures import Pictures
from bitisp_cli.run.places import Place
from bitisp_cli.run.ranges import ranges_table
from bitisp_cli.run.shots import Shot, pipelines
from bitisp_cli.run.video import VideoOutput

Create = Callable[[Path], BinaryIO]


class Job:
    """Without `keeps_records`, nothing is kept of a frame that went into a video."""

    def __init__(
        self,
        shots: Sequence[Shot],
        sink: Pictures | VideoOutput,
        each_stage: Path | None,
        say: Note,
        *,
        keeps_records: bool,
        with_ranges: bool,
    ) -> None:
        self._shots, self._sink, self._each_stage, self._say = shots, sink, each_stage, say
        self._keeps_records, self._to_video = keeps_records, isinstance(sink, VideoOutput)
        self._meter = FrameMeter(sum(shot.frame_count or 0 for shot in shots) or None)
        self._records: list[dict[str, object]] = []
        self._engines: Counter[str] = Counter()
        self._stage_files, self._stream = 0, ""
        self._ranges = Ranges() if with_ranges else None

    def run(self, places: Iterator[Place], engine: str | None, *, is_whole: bool) -> None:
        """`is_whole` is false if `--stage` has narrowed the chain."""
        models = pipelines(self._shots, engine)
        if self._ranges:
            models = map(self._ranges.pipeline, (shot.config for shot in self._shots))
        with ExitStack() as stack:
            stack.enter_context(self._meter)
            create = stack.enter_context(all_or_none(self._each_stage or Path()))
            stack.enter_context(self._sink.opened())
            for shot, pipeline in zip(self._shots, models, strict=True):
                for message in [*pipeline.notes, *shot.config.notes(whole=is_whole)]:
                    self._say(message)
                for message in self._sink.begin(shot, pipeline):
                    self._say(message)
                self._meter.start()
                self._run_shot(shot, pipeline, places, create)
        self._meter.stop()

    def _run_shot(
        self, shot: Shot, pipeline: Pipeline, places: Iterator[Place], create: Create
    ) -> None:
        width, height = pipeline.output_size(shot.clips[0].width, shot.clips[0].height)
        stages, frames = shot.config.stages, shot.frames(self._say)
        self._stream = f"{width}x{height}, {pipeline.output}, through {', '.join(stages)}"
        for clip, frame in read_ahead(frames) if self._to_video else frames:
            name, files = next(places)
            output = self._sink.write(name, _bands(pipeline, frame, files, create, shot.is_still))
            self._stage_files += len(files)
            self._engines[pipeline.engine] += 1
            self._meter.advance()
            if self._keeps_records:
                self._records.append(
                    {
                        "input": clip.path,
                        "output": output,
                        "width": width,
                        "height": height,
                        "bits": pipeline.output.bits,
                        "stages": stages,
                        "statistics": pipeline.statistics,
                        "each_stage": [path for path, _ in files],
                    }
                )

    def report(self, *, as_json: bool, with_rate: bool) -> None:
        meter, engine = self._meter, self._engines.most_common()[0][0]
        text = self._sink.summary(meter.count, self._stream)
        if self._each_stage:
            text += (
                f"\nwrote {count_of(self._stage_files, 'file')} of the stages to {self._each_stage}"
            )
        data = {"frames": self._records, "frames_per_second": meter.rate, "engine": engine}
        if self._ranges:
            data["ranges"] = rows = self._ranges.rows()
            text += f"\n{ranges_table(rows)}"
        emit(data, text, as_json=as_json)
        if with_rate:
            note(
                f"{count_of(meter.count, 'frame')} in {meter.seconds:.2f} s, "
                f"{meter.rate:.1f} frames a second, with --engine {engine}"
            )


def _bands(
    pipeline: Pipeline, frame: Frame, files: StageFiles, create: Create, is_still: bool
) -> Iterable[Frame]:
    if files:
        trace = pipeline.trace_still if is_still else pipeline.trace
        return [write_stages(trace(frame), files, create)]
    return pipeline.process_in_bands(frame) if is_still else [pipeline.process(frame)]
