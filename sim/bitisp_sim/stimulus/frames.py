"""Sequences of frames to verify with: from arrays, or from files."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat

import numpy as np

from bitisp import BitispError, Config, Pipeline
from bitisp.intake import input_frames
from bitisp.io.clip import Clip
from bitisp.io.source import Note
from bitisp.video import Frame, Video, site_slices


@dataclass(frozen=True)
class Stimulus:
    """Frames of one size, for one run from reset. `frames` can be called again and again."""

    name: str
    width: int
    height: int
    count: int
    frames: Callable[[], Iterator[Frame]]
    remake: "Callable[[Config], Stimulus] | None" = None
    """The same stimulus for another config, if it is made to suit one."""
    is_still: bool = False
    """One picture, repeated until the design has settled."""

    @property
    def pixels(self) -> int:
        return self.width * self.height * self.count

    def first(self, count: int) -> "Stimulus":
        count = min(count, self.count)
        return replace(self, count=count, frames=lambda: islice(self.frames(), count))

    def longer(self, count: int) -> "Stimulus":
        """After this many copies of its first frame."""
        first = next(self.frames())

        def frames() -> Iterator[Frame]:
            return chain(repeat(first, count), [first] if self.count == 1 else self.frames())

        return replace(self, count=self.count + count, frames=frames)

    def converted(self, convert: Callable[[Frame], Frame]) -> "Stimulus":
        remake = self.remake
        return replace(
            self,
            frames=lambda: map(convert, self.frames()),
            remake=remake and (lambda config: remake(config).converted(convert)),
        )


def from_frames(name: str, frames: Sequence[Frame]) -> Stimulus:
    if not frames or len({frame.shape for frame in frames}) != 1:
        raise BitispError("a video needs at least one frame, and all its frames have one size")
    height, width = frames[0].shape[:2]
    return Stimulus(name, width, height, len(frames), lambda: iter(frames))


def from_clips(clips: Sequence[Clip], config: Config, note: Note, *, video: bool) -> Stimulus:
    """A video, read as it is needed; or a still, repeated until every loop has settled."""
    pipeline = Pipeline(config)
    whole = _joined(clips, lambda clip: map(pipeline.check, input_frames(clip, config, note)))
    if video or whole.count > 1:
        return whole
    return replace(whole, is_still=True).longer(pipeline.settling_frames - 1)


def from_clips_as(clips: Sequence[Clip], video: Video, note: Note) -> Stimulus:
    """Each frame once, for a user's model. A port of one channel gets a colour picture's mosaic."""

    def frames(clip: Clip) -> Iterator[Frame]:
        if video.kind != "bayer" and clip.pattern:
            raise BitispError(f"{clip.path} is a Bayer mosaic, but the input has several channels")
        if video.kind != "bayer" or clip.grey:
            yield from clip.frames(replace(video, pattern=clip.pattern or video.pattern), note)
            return
        note(f"{clip.path} is sampled as an {video.pattern.upper()} mosaic; see `pattern`")
        for rgb in clip.frames(Video(video.bits), note):
            mosaic = np.empty(rgb.shape[:2], video.dtype)
            for here, channel in zip(site_slices(video.pattern), (0, 1, 1, 2), strict=True):
                mosaic[here] = rgb[here][..., channel]
            yield mosaic

    whole = _joined(clips, frames)
    return replace(whole, is_still=whole.count == 1)


def _joined(clips: Sequence[Clip], frames: Callable[[Clip], Iterator[Frame]]) -> Stimulus:
    first, count = clips[0], sum(clip.frame_count for clip in clips)
    for clip in clips:
        if (clip.width, clip.height) != (first.width, first.height):
            raise BitispError(f"a video's frames have one size, but {clip.path} has another")
    name = str(first.path) + (f" and {len(clips) - 1} more" if clips[1:] else "")
    return Stimulus(
        name, first.width, first.height, count, lambda: (f for clip in clips for f in frames(clip))
    )
