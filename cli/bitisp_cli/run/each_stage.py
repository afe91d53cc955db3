"""`run --each-stage`: a file for the output of every stage."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from bitisp import Config, Video
from bitisp.io.write import encode_picture, marked_png
from bitisp.video import Frame

StageFiles = list[tuple[Path, Video]]


def _suffix(video: Video, wanted: str) -> str:
    """The output's own, if that holds these codes exactly."""
    if wanted in (".npy", ".tif", ".tiff"):
        return wanted
    if video.bits > 16:
        return ".npy"
    if wanted in (".pgm", ".ppm"):
        return ".pgm" if video.kind == "bayer" else ".ppm"
    return ".png"


def stage_files(folder: Path, output: Path, config: Config) -> StageFiles:
    """For the frame that goes to `output`. They sort in the order of the chain."""
    return [
        (folder / f"{output.stem}_{place:02}_{stage.name}{suffix}", stage.output)
        for place, stage in enumerate(config.build_stages(), 1)
        for suffix in [_suffix(stage.output, output.suffix.lower())]
    ]


def write_stages(
    outputs: Iterable[tuple[str, Frame]],
    files: StageFiles,
    create: Callable[[Path], BinaryIO],
) -> Frame:
    """Returns the last stage's frame."""
    for (_, frame), (path, video) in zip(outputs, files, strict=True):
        with create(path) as file:
            is_png = path.suffix == ".png"
            file.write(
                marked_png(frame, video) if is_png else encode_picture(frame, video, path.suffix)
            )
    return frame
