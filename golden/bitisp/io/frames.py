"""Reading and writing one frame, for scripts. The codecs are imported at first use."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bitisp.errors import BitispError
from bitisp.io.files import write_files
from bitisp.video import Frame, Video


def read_frame(path: str | Path, video: Video) -> Frame:
    """The first frame of any file that `bitisp run` reads, in the codes of `video`.

    What `bitisp run` would print as a note, such as a change of depth, is a `UserWarning`.
    """
    from bitisp.io.clip import open_clip

    notes: list[str] = []
    frame = next(open_clip(Path(path)).frames(video, notes.append))
    for message in notes:
        warnings.warn(message, stacklevel=2)
    return frame


def write_frame(path: str | Path, frame: ArrayLike, video: Video) -> None:
    """Write a frame of `video` codes, in the format that the suffix names."""
    from bitisp.io.write import check_format, encode_picture

    path, codes = Path(path), np.asarray(frame)
    if codes.ndim < 2 or codes.shape != video.shape(*codes.shape[1::-1]) or not codes.size:
        raise BitispError(f"an array of shape {codes.shape} is not a {video} frame")
    if codes.dtype.kind not in "iu" or codes.min() < 0 or codes.max() > video.full_scale:
        raise BitispError(f"a {video} frame holds integer codes from 0 to {video.full_scale}")
    for message in check_format(video, path.suffix):
        warnings.warn(message, stacklevel=2)
    write_files({path: encode_picture(codes.astype(video.dtype, copy=False), video, path.suffix)})
