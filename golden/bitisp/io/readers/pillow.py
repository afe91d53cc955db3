"""JPEG, BMP and PBM, none of which holds more than Pillow's 8 bits."""

from pathlib import Path

import numpy as np
from PIL import ExifTags
from PIL.BmpImagePlugin import BmpImageFile
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PpmImagePlugin import PpmImageFile

from bitisp.io.source import Note, Samples, Source, check_length, check_size, damaged

# Used directly, since `Image.open` has a limit on pixels that is lower than ours, and global.
_PLUGINS: dict[bytes, type[ImageFile]] = {
    b"\xff": JpegImageFile,
    b"B": BmpImageFile,
    b"P": PpmImageFile,
}


def open_file(path: Path) -> Source:
    with path.open("rb") as file:
        start = file.read(6)
        plugin = _PLUGINS[start[:1]]
        file.seek(0)
        image = plugin(file)
        width, height = image.size
        check_size(path, width, height)
        grey, orientation = image.mode in ("1", "L"), 1
        # Pillow overlooks the loss of a file's last bytes.
        if plugin is BmpImageFile:
            check_length(path, int.from_bytes(start[2:], "little"))
        if plugin is JpegImageFile:
            if b"\xff\xd9" not in file.read():  # from the first scan on, so past any thumbnail
                raise damaged(path, "it has no end-of-image marker")
            orientation = image.getexif().get(ExifTags.Base.Orientation, 1)

    def read(index: int, note: Note) -> Samples:
        with plugin(path) as image:
            if image.mode == "CMYK":
                note(f"{path}: CMYK converted to RGB, without a colour profile")
            mode = "L" if grey else "RGBA" if image.has_transparency_data else "RGB"
            image.load()
            return np.asarray(image if image.mode == mode else image.convert(mode))

    return Source(width, height, grey, 255, read, orientation=orientation)
