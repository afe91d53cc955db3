"""One module for each family of picture files, and the choice between them."""

from importlib import import_module
from pathlib import Path

from bitisp.errors import BitispError
from bitisp.io.readers import headerless
from bitisp.io.source import Source

_SIGNATURES = {
    "png": (b"\x89PNG",),
    "pnm": (b"P2", b"P3", b"P5", b"P6", b"PF", b"Pf"),
    "pillow": (b"\xff\xd8\xff", b"BM", b"P1", b"P4"),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "npy": (b"\x93NUMPY",),
    "radiance": (b"#?",),
    "exr": (b"v/1\x01",),
    "camera": (b"IIU\0",),  # Panasonic and Leica, who also use the suffix .raw
}
_PICTURES = "png pnm ppm pgm pbm pfm jpg jpeg bmp tif tiff dng npy hdr pic exr"
_CAMERAS = "3fr arw cr2 cr3 crw dcr erf iiq kdc mef mos mrw nef nrw orf pef raf rw2 rwl sr2 srw"


def open_source(path: Path, raw: str | None, stride: int | None) -> tuple[Source, bool]:
    """The file's header, and whether it is headerless. Only the reader needed is imported."""
    if path.exists() and not path.is_file():
        raise BitispError(f"cannot read {path}: it is not a regular file")
    with path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise BitispError(f"{path} is empty")
    suffix = path.suffix.lower()[1:]
    reader = next((name for name, marks in _SIGNATURES.items() if start.startswith(marks)), None)
    if suffix in _CAMERAS.split():
        reader = "camera"
    elif suffix not in _PICTURES.split():
        # Pixels can spell a signature by chance, so a stated geometry comes first.
        layout = headerless.parse_layout(raw) if raw else headerless.layout_in_name(path)
        if layout:
            return headerless.open_file(path, layout, stride), True
    if not reader:
        raise BitispError(
            f"{path} is not a .{suffix} picture: it starts with {start!r}"
            if suffix in _PICTURES.split()
            else f"{path} has no header that bitisp knows; if it is a sensor dump, "
            "give its geometry, as in --raw 1920x1080:12:BGGR"
        )
    return import_module(f"{__name__}.{reader}").open_file(path), False
