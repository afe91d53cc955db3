"""Sequences of frames to verify with: from arrays, from files, or every possible pixel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from bitisp import BitispError, Config, Pipeline
from bitisp.intake import input_frames
from bitisp.io.clip import Clip
from bitisp.io.source import Note
from bitisp.video import Frame


@dataclass(frozen=True)
class Stimulus:
    """Frames of one size, for one run from reset. `frames` can be called again and again."""

    name: str
    width: int
    height: int
    count: int
    frames: Callable[[], Iterator[Frame]]

    @property
    def pixels(self) -> int:
        return self.width * self.height * self.count


def from_frames(name: str, frames: Sequence[Frame]) -> Stimulus:
    if not frames or len({frame.shape for frame in frames}) != 1:
        raise BitispError("a video needs at least one frame, and all its frames have one size")
    height, width = frames[0].shape[:2]
    return Stimulus(name, width, height, len(frames), lambda: iter(frames))


def from_clips(clips: Sequence[Clip], config: Config, note: Note, *, video: bool) -> Stimulus:
    """A video, read as it is needed; or a still, repeated until every loop has settled."""
    first, count = clips[0], sum(clip.frame_count for clip in clips)
    name = str(first.path) + (f" and {len(clips) - 1} more" if clips[1:] else "")
    pipeline = Pipeline(config)

    def frames() -> Iterator[Frame]:
        return (
            pipeline.check(frame) for clip in clips for frame in input_frames(clip, config, note)
        )

    if video or count > 1:
        return Stimulus(name, first.width, first.height, count, frames)
    return from_frames(name, list(repeat(next(frames()), pipeline.settling_frames)))


def exhaustive(config: Config, size: tuple[int, int] | None = None) -> Stimulus:
    """Every input code, or every combination of three, made one frame at a time."""
    for stage in config.build_stages():
        if stage.margin:
            raise BitispError(f"--exhaustive: {stage.name} looks at more than one pixel")
        if stage.adapts and not stage.params.bypass:
            raise BitispError(
                f"--exhaustive needs fixed settings: add --set {stage.name}.mode=manual"
            )
    video, (width, height) = config.input, size or (1024, 1024)
    if video.kind == "bayer":  # each code at all four sites
        width, height = size or (512, 512)
        per_frame, total = (width // 2) * (height // 2), 1 << video.bits
    else:
        per_frame, total = width * height, 1 << 3 * video.bits
    if video.bits > 12 and video.kind != "bayer":
        raise BitispError(
            f"--exhaustive: 2^{3 * video.bits} pixels would take years; 12 bits is the most"
        )
    if not per_frame:
        raise BitispError("--exhaustive needs a mosaic of at least 2x2")

    def frames() -> Iterator[Frame]:
        for first in range(0, total, per_frame):
            index = np.arange(first, first + per_frame)
            if video.kind == "bayer":
                codes = (index & video.full_scale).astype(np.uint16).reshape(height // 2, -1)
                yield np.pad(codes.repeat(2, 0).repeat(2, 1), ((0, height % 2), (0, width % 2)))
            else:
                planes = np.empty((3, per_frame), np.uint16)
                for i, plane in enumerate(planes):
                    plane[:] = index >> (i * video.bits) & video.full_scale
                yield np.moveaxis(planes.reshape(3, height, width), 0, -1)

    return Stimulus("every input", width, height, -(-total // per_frame), frames)
