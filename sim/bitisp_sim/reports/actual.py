"""`--save-actual`: the frames that the RTL gave, as files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import numpy as np

from bitisp import BitispError, Video
from bitisp.io.destination import all_or_none, numbered
from bitisp.io.write import check_format, encode_picture
from bitisp.video import MAX_BITS, Frame
from bitisp_sim.run import Run


def _encoder(run: Run, suffix: str, notes: list[str]) -> Callable[[Frame], bytes]:
    """In the output port's own codes."""
    depths, kind = run.watched.depths, run.dut.binding.output.video.kind
    if (bits := max(depths)) <= MAX_BITS:
        video = Video(
            bits, "bayer" if len(depths) == 1 else "ycbcr422" if len(depths) == 2 else kind
        )
        notes += check_format(video, suffix)
        return lambda frame: encode_picture(np.ascontiguousarray(frame), video, suffix)
    if suffix.lower() != ".npy" or bits > 64:
        raise BitispError(f"--save-actual: the output has {bits} bits; only .npy holds up to 64")

    def wide(frame: Frame) -> bytes:
        np.save(file := BytesIO(), frame.astype(np.uint32 if bits <= 32 else np.uint64))
        return file.getvalue()

    return wide


@contextmanager
def saving(
    path: Path | None, run: Run, notes: list[str]
) -> Iterator[Callable[[int, Frame], None] | None]:
    """A function that takes each frame with its number. Files are named as `bitisp run` does."""
    if not path:
        yield None
        return
    stimulus, written = run.stimulus, list[Path]()
    paths = [path] * stimulus.count if stimulus.is_still else numbered(path, stimulus.count)
    encode, still = _encoder(run, path.suffix, notes), list[Frame]()
    with all_or_none(path.parent) as create:

        def write(index: int, frame: Frame) -> None:
            with create(paths[index]) as file:
                file.write(encode(frame))
            written.append(paths[index])

        def keep_last(index: int, frame: Frame) -> None:
            still[:] = [frame]

        yield keep_last if stimulus.is_still else write
        if still:
            write(0, *still)
    notes += [f"wrote {written[0]}{f' to {written[-1]}' * (len(written) > 1)}"] if written else []
