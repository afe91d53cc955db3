"""TIFF, of any layout and compression that tifffile decodes. Pages are frames."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TiffFile, TiffPage

from bitisp.errors import BitispError
from bitisp.io.source import (
    TIFF_DEPTH,
    WHOLE_WORDS,
    Note,
    Samples,
    Source,
    bare_full_scale,
    check_length,
    check_size,
    damaged,
)
from bitisp.video import MAX_BITS

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.CFA)
_COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.SEPARATED)


def open_file(path: Path) -> Source:
    with TiffFile(path) as tiff:
        for outer in tiff.pages:  # DNG too: LibRaw makes up the end of a compressed one
            for part in (outer, *(outer.aspage().pages or ())):
                extents = zip(part.dataoffsets, part.databytecounts, strict=False)
                check_length(path, max(map(sum, extents), default=0))
        if tiff.is_dng:
            from bitisp.io.readers import dng

            return dng.open_file(path, tiff)
        pages: list[Any] = [page for page in tiff.pages if not page.aspage().is_reduced]
        if not pages:
            raise damaged(path, "it has no full-size picture")
        first = pages[0]
        check_size(path, first.imagewidth, first.imagelength)
        for number, page in enumerate(pages, 1):
            if _format(page) != _format(first):
                raise BitispError(f"{path}: page {number} differs in size or depth from page 1")
        full_scale = _full_scale(path, first)
        padding = _padding(first) if full_scale in WHOLE_WORDS else 0
        orientation = int(first.tags.valueof("Orientation", 1))
        places = [page.offset for page in pages]

    def read(index: int, note: Note) -> Samples:
        with TiffFile(path) as tiff:
            tiff.filehandle.seek(places[index])  # not by index, which walks every earlier page
            page = TiffPage(tiff, index)
            if page.photometric == PHOTOMETRIC.SEPARATED:
                note(f"{path}: CMYK converted to RGB, without a colour profile")
            return _samples(page, full_scale or 1)

    grey = first.photometric in _GREY and first.samplesperpixel < 3
    size = first.imagewidth, first.imagelength
    white = full_scale and full_scale >> padding
    source = Source(*size, grey, white, read, len(places), padding, orientation=orientation)
    return _of_32_bits(path, source) if white == WHOLE_WORDS[1] else source


def _of_32_bits(path: Path, source: Source) -> Source:
    """Few programs fill such samples. Most keep an HDR sensor's codes in them, unscaled."""
    peak = 0
    for index in range(source.frame_count):
        samples = np.atleast_3d(source.read(index, lambda _: None))[..., : 1 if source.grey else 3]
        if samples.min() < 0:
            raise BitispError(f"{path} has samples down to {samples.min()}, but codes start at 0")
        peak = max(peak, int(samples.max()))
    if not peak >> MAX_BITS:
        return replace(source, full_scale=bare_full_scale(peak), bare=True)
    if samples.dtype.kind == "i":
        raise BitispError(f"{path} has signed samples of over {MAX_BITS} bits; save it unsigned")
    return source


def _padding(page: TiffPage) -> int:
    depths = "9|1[0-5]" if page.bitspersample == 16 else "1[7-9]|2[0-4]"
    stated = re.fullmatch(f"{TIFF_DEPTH}({depths})", page.description)
    return page.bitspersample - int(stated[1]) if stated else 0


def _format(page: TiffPage) -> tuple[object, ...]:
    return page.shape, page.dtype, page.bitspersample, page.photometric


def _full_scale(path: Path, page: Any) -> int | None:
    decodes_to_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
    if page.photometric not in _GREY + _COLOUR and not decodes_to_rgb:
        space = getattr(page.photometric, "name", page.photometric)
        raise BitispError(f"{path} is a {space} TIFF; save it as RGB or grey")
    if page.imagedepth > 1 or (page.photometric in _GREY and page.samplesperpixel > 4):
        raise BitispError(f"{path} holds a stack of shape {page.shape}, not grey or RGB pixels")
    if page.dtype is not None and page.dtype.kind == "f":
        return None
    integers = np.bool_, np.uint8, np.uint16, np.uint32, np.int32
    if page.dtype not in integers or isinstance(page.bitspersample, tuple):
        raise BitispError(
            f"{path} holds {page.dtype} samples; save it unsigned with up to 32 bits, or as floats"
        )
    if page.photometric == PHOTOMETRIC.PALETTE:
        return 255 if _palette(page).dtype == np.uint8 else 65535
    return (1 << page.bitspersample) - 1


def _palette(page: Any) -> Samples:
    """Entries have 16 bits, but most writers put 8-bit colours there, times 256 or 257."""
    colours = page.colormap.T
    eight_bit = not (colours % 256).any() or not (colours % 257).any()
    return (colours >> 8).astype(np.uint8) if eight_bit else colours


def _samples(page: TiffPage, white: int) -> Samples:
    samples = page.asarray(squeeze=False)[:, 0]  # planes, height, width, interleaved channels
    samples = np.moveaxis(samples[..., 0], 0, -1) if len(samples) > 1 else samples[0]
    if samples.dtype == np.bool_:
        samples = samples.astype(np.uint8)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _palette(page)[samples[..., 0]]
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = white - samples[..., 0]
    if page.photometric == PHOTOMETRIC.SEPARATED:
        for row in samples:
            light = (white - row[:, :3]) * ((white - row[:, 3:4]) / white)
            row[:, :3] = light if samples.dtype.kind == "f" else np.rint(light)
        return samples[..., :3]
    return samples
