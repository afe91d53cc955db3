"""One point of a sweep, described so that any worker can measure it."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bitisp import BitispError, Config, Pipeline
from bitisp.analysis.compare import Difference
from bitisp.build_cache import cached, package_sources
from bitisp.intake import configure, input_frames
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.io.codes import rescaler
from bitisp.io.source import Note
from bitisp.stages import STAGES
from bitisp.user_code import one_line
from bitisp.video import Frame
from bitisp_rtl.synthesis.cost import Technology, cost_of
from bitisp_sim.sweep.grid import Keys, applied


@dataclass
class Point:
    keys: Keys
    psnr: float | None = None
    """None if no sample differs."""
    max_error: int | None = None
    """In codes of the widest setting's output."""
    delta_e00: float | None = None
    """The mean over all pixels. None unless the output is RGB."""
    cost: dict[str, float] | None = None
    error: str | None = None
    """Why it could not be measured."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class PointJob:
    base: Mapping[str, Any]
    keys: Keys
    widest: Keys
    inputs: tuple[Path, ...]
    stages: tuple[str, ...] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    encoding: str = "srgb"
    """Of the output."""
    technology: Technology | None = None
    plugins: tuple[Path, ...] = ()

    def lost(self, cause: str) -> Point:
        return Point(self.keys, error=cause)

    def configs(self, keys: Keys, note: Note) -> list[Config]:
        """For each input, which may complete them in its own way."""
        clips = (open_clip(path, self.reading) for path in self.inputs)
        return [configure(applied(self.base, keys), clip, note, self.stages) for clip in clips]

    def check(self, *, needs_colour: bool) -> None:
        """At once, as every point would fail alike."""
        config = self.configs(self.widest, lambda _: None)[0]
        for key in self.widest:
            section, dot, _ = key.partition(".")
            if dot and section not in (*config.stages, "core"):
                raise BitispError(f"--key {key}: {section} is not in the chain")
        if needs_colour and (video := Pipeline(config).output).kind != "rgb":
            raise BitispError(f"--max-delta-e needs RGB, but the chain gives {video}")

    def run(self) -> Point:
        notes: dict[str, None] = {}
        try:
            with STAGES.with_files(self.plugins):
                ours, widest = (self.configs(k, notes.setdefault) for k in (self.keys, self.widest))
                errors = self._errors(ours, widest)
                cost = cost_of(ours[0], self.technology) if self.technology else None
        except (Exception, SystemExit) as error:
            if not (cause := one_line(error)):
                raise
            return self.lost(cause)
        return Point(self.keys, cost=cost, notes=[*notes], **errors)

    def _errors(self, ours: list[Config], widest: list[Config]) -> dict[str, Any]:
        """Nothing says what a plugin's pixels depend on, so they are measured every time."""
        if not all(stage.is_built_in for c in (ours[0], widest[0]) for stage in c.build_stages()):
            return self._measured(ours, widest)

        def measure(folder: Path) -> None:
            (folder / "errors.json").write_text(json.dumps(self._measured(ours, widest)))

        key: list[str | bytes] = [*package_sources("bitisp"), Path(__file__).read_bytes()]
        key += [path.read_bytes() for path in self.inputs]
        key += [repr((self.reading, self.encoding))]
        key += [*(part for c in ours + widest for part in _described(c))]
        found: dict[str, Any] = json.loads(cached("point", key, "errors.json", measure).read_text())
        return found

    def _measured(self, ours: list[Config], widest: list[Config]) -> dict[str, Any]:
        video = Pipeline(widest[0]).output
        difference = Difference(video.full_scale, self.encoding if video.kind == "rgb" else None)
        for path, *configs in zip(self.inputs, widest, ours, strict=True):
            outputs = (self._outputs(path, config, video.full_scale) for config in configs)
            for expected, actual in zip(*outputs, strict=True):
                if expected.shape != actual.shape:
                    raise BitispError("its output has another size than the widest setting's")
                difference.add(expected, actual)
        return {
            "psnr": difference.psnr,
            "max_error": int(max(difference.greatest, -difference.least)),
            "delta_e00": difference.colours["delta_e00"]["mean"] if difference.encoding else None,
        }

    def _outputs(self, path: Path, config: Config, top: int) -> Iterator[Frame]:
        """Each frame as a still, in codes up to `top`."""
        for frame in input_frames(open_clip(path, self.reading), config, lambda _: None):
            pipeline = Pipeline(config)
            out, own = pipeline.process_still(frame), pipeline.output.full_scale
            yield out if own == top else np.asarray(rescaler(own, top)(out))


def _described(config: Config) -> Iterator[str | bytes]:
    """All that decides its pixels. A table may come from a file."""
    yield json.dumps(config.to_dict(), sort_keys=True)
    for stage in config.build_stages():
        yield from (table.raw.tobytes() for table in stage.tables.values())
