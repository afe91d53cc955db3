"""The frames of a chain as the bytes of a video: Y4M, or raw as ffmpeg's rawvideo has them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io import y4m, ycbcr
from bitisp.io.source import Playback
from bitisp.video import Frame, Video

SUFFIXES = (".y4m", ".raw", ".rgb", ".yuv")
_DEPTHS = (8, 9, 10, 12, 14, 16)
"""Those that ffmpeg has pixel formats for. Its Y4M reader lacks mono14."""


@dataclass(frozen=True)
class VideoFormat:
    suffix: str
    video: Video
    size: tuple[int, int]
    playback: Playback
    coding: ycbcr.Coding | None
    """What RGB is converted by, or what the chain's YCbCr is known to be."""

    def __post_init__(self) -> None:
        video, suffix = self.video, self.suffix
        if video.bits > 16 and (suffix == ".y4m" or self._converts):
            raise BitispError(f"{suffix} holds up to 16 bits, but the output is {video}: use .raw")
        if (suffix, video.kind) == (".yuv", "bayer") or (suffix == ".rgb" and video.kind != "rgb"):
            raise BitispError(f"{suffix} does not suit an output of {video}: use .raw or .y4m")

    @property
    def _converts(self) -> bool:
        return self.video.kind == "rgb" and self.suffix in (".y4m", ".yuv")

    @property
    def _is_ycbcr(self) -> bool:
        return self._converts or self.video.kind.startswith("ycbcr")

    @property
    def _bits(self) -> int:
        """The depth that the file is said to have."""
        lacking = 14 if (self.suffix, self.video.kind) == (".y4m", "bayer") else None
        return next((bits for bits in _DEPTHS if lacking != bits >= self.video.bits), 32)

    @property
    def _is_interleaved(self) -> bool:
        """ffmpeg has RGB of the other depths only as planes."""
        return not self._is_ycbcr and self._bits in (8, 16, 32)

    @property
    def _range(self) -> str | None:
        return "full" if not self._is_ycbcr else self.coding.range if self.coding else None

    def header(self) -> bytes:
        if self.suffix != ".y4m":
            return b""
        sampling = ycbcr.SAMPLINGS[self.video.kind]
        return y4m.Header(*self.size, sampling, self._bits, self._range, self.playback).encode()

    def encode(self, frame: Frame) -> Iterator[memoryview]:
        if self.suffix == ".y4m":
            yield memoryview(b"FRAME\n")
        for samples in self._arrays(frame):
            words = np.ascontiguousarray(samples, f"<u{-(-self._bits // 8)}")
            yield words.data.cast("B")

    def _arrays(self, frame: Frame) -> ycbcr.Planes:
        bits = self.video.bits
        if self._converts:
            assert self.coding
            return ycbcr.from_rgb(frame, bits, self.coding, self._bits)
        planes = ycbcr.planes_of(frame, bits)
        if self._is_ycbcr:
            return ycbcr.at_depth(planes, bits, self._bits if bits <= 16 else bits, self._range)
        is_whole = self._is_interleaved or self.video.kind == "bayer"
        return [frame] if is_whole else [planes[1], planes[2], planes[0]]

    def notes(self, name: Path | str) -> Iterator[str]:
        """What is changed on the way, and how to read a file that has no header."""
        video, bits = self.video, self._bits
        if self._converts:
            yield (
                f"{name}: RGB converted to {bits}-bit YCbCr 4:4:4, as {self.coding}; "
                "raw output keeps the exact codes"
            )
        elif bits != video.bits:
            how = "scaled to" if self._is_ycbcr and bits <= 16 else "unscaled in"
            yield f"{name} holds the {video.bits}-bit codes {how} {bits} bits"
        if self.suffix != ".y4m":
            readers = {"ffmpeg": self._ffmpeg_options(), "bitisp": self._layout()}
            ways = (f"{reader} reads it with {how}" for reader, how in readers.items() if how)
            yield f"{name} has no header: {'; '.join(ways) or 'it holds planes of Y, Cb and Cr'}"

    def _ffmpeg_options(self) -> str | None:
        if self._bits > 16:
            return None
        options = "-f rawvideo -pix_fmt {} -s {}x{}".format(self._pixel_format(), *self.size)
        options += " -color_range pc" * (self._is_ycbcr and self._range == "full")
        return f"{options} -framerate {self.playback.rate}"

    def _pixel_format(self) -> str:
        video, bits = self.video, self._bits
        depth = f"{bits}le" * (bits > 8)
        if self._is_ycbcr:
            return f"yuv{ycbcr.SAMPLINGS[video.kind]}p{depth}"
        if video.kind == "rgb":
            return {8: "rgb24", 16: "rgb48le"}.get(bits, f"gbrp{depth}")
        return f"bayer_{video.pattern}{depth or 8}" if bits in (8, 16) else f"gray{depth}"

    def _layout(self) -> str | None:
        video = self.video
        if video.kind == "ycbcr422":
            return None
        bits = self._bits if self._is_ycbcr and video.bits <= 16 else video.bits
        colours = (
            "yuv:planes" if self._is_ycbcr else "rgb" if self._is_interleaved else "gbr:planes"
        )
        pattern = video.pattern if video.kind == "bayer" else colours
        return "--raw {}x{}:{}:{}".format(*self.size, bits, pattern)
