"""The files that each frame of a run goes to, and whether they may be replaced."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any

from bitisp.io.guard import protect_inputs, protect_others
from bitisp.io.pipes import STANDARD
from bitisp.io.write import is_runs_png
from bitisp_cli.run.each_stage import StageFiles, stage_files
from bitisp_cli.run.shots import Shot

Place = tuple[Path, StageFiles]
"""A frame's name, and the files of `--each-stage` for it."""


@dataclass(frozen=True)
class Protection:
    inputs: Sequence[Path]
    config_file: Path | None
    keys: Mapping[str, Any]
    force: bool

    def check(self, paths: Sequence[Path | None], *, are_named_by_us: bool = False) -> None:
        inputs = [Path("/dev/stdin") if path == STANDARD else path for path in self.inputs]
        protect_inputs(paths, inputs, self.config_file, self.keys)
        if are_named_by_us and not self.force:
            pngs = {path: is_runs_png for path in paths if path and path.suffix.lower() == ".png"}
            protect_others(pngs, "run", "give --force")


def places(
    names: Iterable[Path], shots: Sequence[Shot], each_stage: Path | None, protection: Protection
) -> Iterator[Place]:
    """A list of names is checked at once, and any other names as their frames come."""
    if not each_stage:
        return ((name, []) for name in names)
    configs = (
        config
        for shot in shots
        for count in [shot.frame_count]
        for config in (repeat(shot.config, count) if count else repeat(shot.config))
    )
    found = (
        (name, stage_files(each_stage, name, config))
        for name, config in zip(names, configs, strict=False)
    )

    def checked(some: list[Place]) -> list[Place]:
        protection.check([path for _, files in some for path, _ in files], are_named_by_us=True)
        return some

    if isinstance(names, list):
        return iter(checked(list(found)))
    return (checked([place])[0] for place in found)
