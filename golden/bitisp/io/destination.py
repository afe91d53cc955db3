"""Where the frames of a run go, and writing all of them or none."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import BinaryIO

from bitisp.errors import BitispError
from bitisp.io.clip import Clip
from bitisp.io.files import atomic


def names_a_file(output: str) -> bool:
    """Or else a folder."""
    target = Path(output)
    return bool(target.suffix) and not target.is_dir() and not output.endswith(("/", os.sep))


def output_paths(output: str, clips: Sequence[Clip], *, as_video: bool) -> Iterable[Path]:
    """A path for each frame: `output` itself, numbered copies of it, or PNGs in that folder.

    It is a list, unless the frames come from a pipe.
    """
    target, total = Path(output), sum(clip.frame_count for clip in clips)
    if names_a_file(output):
        return numbered_on(target) if clips[0].is_pipe else numbered(target, total)
    if target.exists() and not target.is_dir():
        raise BitispError(f"{target} is not a folder, and has no suffix to name a format")
    if clips[0].is_pipe:
        return numbered_on(target / "frame.png")
    if as_video:
        return numbered(target / "frame.png", total)
    sources: dict[str, Path] = {}
    paths = []
    for clip in clips:
        for path in numbered(target / f"{clip.path.stem}.png", clip.frame_count):
            name = path.name.casefold()  # as some file systems do
            if name in sources:
                raise BitispError(
                    f"{sources[name]} and {clip.path} would both be written to {path}; "
                    f"-o {target / 'out.png'} numbers them instead"
                )
            sources[name] = clip.path
            paths.append(path)
    return paths


def numbered(path: Path, count: int) -> list[Path]:
    if count == 1:
        return [path]
    digits = max(4, len(str(count - 1)))
    return [path.with_stem(f"{path.stem}_{index:0{digits}}") for index in range(count)]


def numbered_on(path: Path) -> Iterator[Path]:
    """For frames that cannot be counted beforehand."""
    return (path.with_stem(f"{path.stem}_{index:04}") for index in itertools.count())


def write_all(file: FileIO, data: bytes | memoryview) -> None:
    """A pipe may take only a part at a time."""
    left = memoryview(data)
    while left:
        left = left[os.write(file.fileno(), left) :]


@contextmanager
def all_or_none(folder: Path) -> Iterator[Callable[[Path], BinaryIO]]:
    """A function that opens a file in `folder`. The files appear only if the block succeeds."""
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with ExitStack() as stack:
            yield lambda path: stack.enter_context(atomic(path)).open("wb")
    except BaseException:
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()
        raise
