"""OpenEXR: the R, G and B, or Y, channels of the first part's data window."""

from pathlib import Path

import numpy as np

from bitisp.errors import BitispError, require
from bitisp.io.source import Note, Samples, Source, check_size, damaged, refusing_complaints


def open_file(path: Path) -> Source:
    openexr = require("OpenEXR", extra="hdr")
    with refusing_complaints(path):
        header = openexr.File(str(path), header_only=True).header()
    (left, top), (right, bottom) = (corner.tolist() for corner in header["dataWindow"])
    width, height = right - left + 1, bottom - top + 1
    check_size(path, width, height)
    names = sorted(channel.name for channel in header["channels"])
    wanted = "Y" if set(names) - {"A"} == {"Y"} else "RGB"
    if not set(wanted) <= set(names):
        raise BitispError(f"{path} has the channels {', '.join(names)}; expected R, G and B, or Y")

    def read(index: int, note: Note) -> Samples:
        with refusing_complaints(path):
            file = openexr.File(str(path), separate_channels=True)
        if not file.parts:
            raise damaged(path, "its pixels cannot be read")
        if len(file.parts) > 1:
            note(f"{path} has {len(file.parts)} parts; only the first is read")
        return np.stack([file.channels()[name].pixels for name in wanted], axis=-1)

    return Source(width, height, wanted == "Y", None, read)
