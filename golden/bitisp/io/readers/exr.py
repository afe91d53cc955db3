"""OpenEXR: the colour of the first part's data window, with Rec. 709's primaries."""

from pathlib import Path
from typing import Any

import numpy as np

from bitisp.errors import BitispError, require
from bitisp.io.readers import native, primaries
from bitisp.io.source import Note, Samples, Source, Unread, check_size, damaged

_CHROMA = ("RY", "Y", "BY")


def open_file(path: Path) -> Source:
    require("OpenEXR", extra="hdr")
    width, height, names, xy = native.decode(_header, path)
    choices = [tuple("RGB"), _CHROMA] if names - {"A"} != {"Y"} else [("Y",)]
    wanted = next((choice for choice in choices if names >= set(choice)), None)
    if not wanted:
        raise BitispError(
            f"{path} has the channels {', '.join(sorted(names))}; "
            "expected R, G and B, or Y with or without RY and BY"
        )

    def read(index: int, note: Note) -> Samples:
        pixels, parts = native.decode(_pixels, path, wanted, (height, width))
        if parts > 1:
            note(Unread(f"{path} has {parts} parts; only the first is read"))
        with np.errstate(all="ignore"):
            if wanted == _CHROMA:
                pixels = _from_chroma(pixels.astype(np.float32), primaries.to_xyz(xy)[1])
            if len(wanted) == 3 and not np.allclose(xy, primaries.REC_709, atol=1e-3):
                note(f"{path}: converted from its own primaries to those of Rec. 709")
                pixels = pixels @ primaries.to_rec_709(xy).T.astype(np.float32)
        return pixels

    return Source(width, height, len(wanted) == 1, None, read)


def _header(path: Path) -> tuple[int, int, set[str], tuple[float, ...]]:
    header = require("OpenEXR", extra="hdr").File(str(path), header_only=True).header()
    if "deep" in str(header.get("type")):
        raise BitispError(f"{path} is a deep EXR, with many samples a pixel; flatten it first")
    (left, top), (right, bottom) = (corner.tolist() for corner in header["dataWindow"])
    width, height = right - left + 1, bottom - top + 1
    check_size(path, width, height)
    names = {channel.name for channel in header["channels"]}
    return width, height, names, tuple(header.get("chromaticities", primaries.REC_709))


def _pixels(path: Path, names: tuple[str, ...], shape: tuple[int, int]) -> tuple[Samples, int]:
    file = require("OpenEXR", extra="hdr").File(str(path), separate_channels=True)
    if not file.parts:
        raise damaged(path, "its pixels cannot be read")
    return np.dstack([_plane(file.channels()[name], shape) for name in names]), len(file.parts)


def _plane(channel: Any, shape: tuple[int, int]) -> Samples:
    """A subsampled channel is interpolated between the pixels that have it."""
    steps = channel.ySampling, channel.xSampling
    rows, columns = shape[0] // steps[0], shape[1] // steps[1]
    plane = channel.pixels.ravel()[: rows * columns].reshape(rows, columns)
    for step in steps:
        if step > 1:
            below, share = np.divmod(np.arange(len(plane) * step), step)
            above, weight = np.minimum(below + 1, len(plane) - 1), np.float32(share[:, None] / step)
            plane = plane[below] * (1 - weight) + plane[above] * weight
        plane = plane.T
    return plane


def _from_chroma(pixels: Samples, weights: Samples) -> Samples:
    """RY is (R - Y) / Y, and BY likewise."""
    luminance = pixels[..., 1:2]
    pixels[..., ::2] = (pixels[..., ::2] + 1) * luminance
    pixels[..., 1] = (luminance[..., 0] - pixels[..., ::2] @ weights[::2]) / weights[1]
    return pixels
