"""Formats of table that are not read, so that an error can name them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bitisp.errors import BitispError

_LUTS = {
    ".1dl": "Autodesk 1D LUT",
    ".acv": "Photoshop curves",
    ".cc .ccc .cdl": "ASC CDL",
    ".clf .ctf": "Common LUT Format",
    ".csp": "cineSpace LUT",
    ".cub": "Truelight cube",
    ".dctl": "DaVinci CTL",
    ".icc .icm": "ICC profile",
    ".look": "IRIDAS look",
    ".lut": "Houdini or Discreet LUT",
    ".m3d .mga": "Pandora LUT",
    ".png .tif .tiff": "Hald picture",
    ".spi1d .spi3d .spimtx": "Sony Imageworks LUT",
    ".vf": "Nuke Vectorfield",
}
_OTHERS = {
    ".srec .s19 .s28 .s37 .mot": ("Motorola S-record", "Intel HEX, as srec_cat can"),
    ".bin": ("binary image", "Intel HEX, as srec_cat can"),
    ".xls .xlsx .ods": ("spreadsheet", "CSV"),
} | {suffixes: (name, ".cube") for suffixes, name in _LUTS.items()}


@contextmanager
def naming_other_formats(path: Path) -> Iterator[None]:
    """Only once reading has failed, since a file that we can read may have any name."""
    try:
        yield
    except BitispError as error:
        for suffixes, (name, instead) in _OTHERS.items():
            if path.suffix.lower() in suffixes.split() and path.is_file():
                cause = f"the {name} format is not read; convert it to {instead}"
                # Any list of numbers may be called .lut, so its own fault counts too.
                before = f"{error}; and" if path.suffix.lower() == ".lut" else f"{path}:"
                raise BitispError(f"{before} {cause}") from error
        raise
