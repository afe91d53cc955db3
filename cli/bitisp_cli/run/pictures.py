"""The output of a run as a picture file for each frame."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bitisp import Pipeline
from bitisp.io.clip import Clip
from bitisp.io.destination import all_or_none, names_a_file, output_paths
from bitisp.io.write import check_format, marked_png, write_bands
from bitisp.video import Frame
from bitisp_cli.run.places import Protection
from bitisp_cli.run.shots import Shot


class Pictures:
    def __init__(
        self, output: str, clips: Sequence[Clip], protection: Protection, *, as_video: bool
    ) -> None:
        self._in_folder = not names_a_file(output)
        self._like = Path(output, "frame.png") if self._in_folder else Path(output)
        self._written: list[Path] = []

        def checked(path: Path) -> Path:
            protection.check([path], are_named_by_us=True)
            return path

        self.names = output_paths(output, clips, as_video=as_video)
        if isinstance(self.names, list):
            protection.check(self.names, are_named_by_us=self._in_folder or len(self.names) > 1)
        else:
            self.names = map(checked, self.names)

    @contextmanager
    def opened(self) -> Iterator[None]:
        with all_or_none(self._like.parent) as self._create:
            yield

    def begin(self, shot: Shot, pipeline: Pipeline) -> Iterable[str]:
        """Returns notes on what the format changes."""
        self._video, clip = pipeline.output, shot.clips[0]
        notes = check_format(self._video, self._like.suffix)
        self._size = pipeline.output_size(clip.width, clip.height)
        return notes

    def write(self, name: Path, bands: Iterable[Frame]) -> Path:
        """Returns where the frame went."""
        with self._create(name) as file:
            if self._in_folder:
                file.write(marked_png(np.concatenate(list(bands)), self._video))
            else:
                write_bands(file, bands, self._size, self._video, name.suffix)
        self._written.append(name)
        return name

    def summary(self, count: int, stream: str) -> str:
        first, last = self._written[0], self._written[-1]
        return (
            f"wrote {first}: {stream}" if count == 1 else f"wrote {count} frames: {first} to {last}"
        )
