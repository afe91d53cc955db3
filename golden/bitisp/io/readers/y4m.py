"""YUV4MPEG2, from a file or a pipe."""

from array import array
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io import ycbcr
from bitisp.io.pipes import Pipe, cut_short
from bitisp.io.source import Note, Planar, Samples, Source, Unread, read_array
from bitisp.io.y4m import LONGEST_LINE, MAGIC, Header, parse_header


def open_file(path: Path) -> Source:
    starts, size = array("q"), path.stat().st_size
    with path.open("rb") as file:
        header = parse_header(file.readline(LONGEST_LINE), path)
        while line := file.readline(LONGEST_LINE):
            _check_frame_line(line, len(starts), path)
            if (left := size - file.tell()) < header.frame_bytes:
                raise cut_short(path, len(starts), left, header.frame_bytes)
            starts.append(file.tell())
            file.seek(header.frame_bytes, 1)
    if not starts:
        raise BitispError(f"{path} has no frames")

    def frame(index: int) -> Samples:
        return read_array(path, starts[index], np.uint8, (header.frame_bytes,))

    return replace(_source(path, header, frame), frame_count=len(starts))


def open_pipe(pipe: Pipe) -> Source:
    header = parse_header(pipe.readline(LONGEST_LINE), pipe.name)
    if not pipe.peek(1):
        raise BitispError(f"{pipe.name} has no frames")

    def frame(index: int) -> Samples:
        _check_frame_line(pipe.readline(LONGEST_LINE), index, pipe.name)
        if len(data := pipe.read(header.frame_bytes)) < header.frame_bytes:
            raise cut_short(pipe.name, index, len(data), header.frame_bytes)
        return data

    return replace(_source(pipe.name, header, frame), goes_on=lambda: bool(pipe.peek(1)))


def _check_frame_line(line: bytes, index: int, path: Path) -> None:
    if line.startswith((b"FRAME\n", b"FRAME ")) and line.endswith(b"\n"):
        return
    if line.startswith(MAGIC):
        raise BitispError(f"{path} has a second Y4M header, where frame {index} should start")
    if b"FRAME ".startswith(line[:6]) and len(line) < LONGEST_LINE:
        raise BitispError(f"{path} is cut short in the FRAME line of frame {index}")
    raise BitispError(
        f"{path}: frame {index} starts with {line[:8]!r}, not a FRAME line; "
        "the data is damaged, or the header's size or colour space is wrong"
    )


def _source(path: Path, header: Header, frame: Callable[[int], Samples]) -> Source:
    top, is_mono = (1 << header.bits) - 1, header.sampling == "mono"
    has_pairs = header.sampling == "422" and not header.width % 2

    def planes(index: int, note: Note) -> list[Samples]:
        words = frame(index).view(header.word)
        ends = np.cumsum([height * width for height, width in header.shapes])[:-1]
        found = [*map(np.reshape, np.split(words, ends), header.shapes)]
        if header.playback.fields in "tbm":
            note(f"{path} is interlaced, but both fields of a frame are processed as one picture")
        if header.has_alpha and found[-1].min() < top:
            note(Unread(f"{path}: transparency is ignored"))
        if is_mono and header.range == "limited":
            note(f"{path} states limited range, but mono codes are taken as they are")
        return found[:3]

    def read(index: int, note: Note) -> Samples:
        found = planes(index, note)
        return found[0] if is_mono else (ycbcr.to_422 if has_pairs else ycbcr.to_444)(found)

    return Source(
        header.width,
        header.height,
        grey=is_mono,
        full_scale=top,
        read=read,
        has_pairs=has_pairs,
        planar=Planar(planes, header.sampling, header.range or ("full" if is_mono else "limited")),
        playback=header.playback,
    )
