"""Time and peak memory of `bitisp run`, from file to file."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.data import astronaut

from benchmarks.measure import bitisp
from bitisp import Video, write_frame


def photograph(width: int, height: int) -> np.ndarray:
    """An enlarged photograph, with a code or two of noise so that it compresses like a real one."""
    picture = np.asarray(Image.fromarray(astronaut()).resize((width, height)))
    return picture ^ np.random.default_rng(0).integers(0, 4, picture.shape, np.uint8)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for width, height in ((1920, 1080), (4000, 3000), (7680, 4320)):
            write_frame(Path(folder, "in.png"), photograph(width, height), Video(8))
            print(f"| {width}x{height} PNG | {bitisp('run in.png -o out.png', folder)} |")
        raw = Path(folder, "video_1920x1080_8bit_RGGB.raw")
        for frames in (3, 30):
            raw.write_bytes(photograph(1920, 1080)[..., 1].tobytes() * frames)
            print(
                f"| {frames} frames of 1080p raw | {bitisp(f'run {raw.name} -o out.png', folder)} |"
            )


if __name__ == "__main__":
    main()
