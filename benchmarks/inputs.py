"""Time and peak memory of reading a picture, and of `bitisp run`, each in a fresh process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.data import astronaut

from bitisp import Video, write_frame

MEASURE = """
import pathlib, re, sys, time
import bitisp, bitisp.io.clip, bitisp.io.readers.png, bitisp_cli.main
start = time.perf_counter()
try:
    {}
finally:
    peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
    print(f"{{time.perf_counter() - start:.2f}} s | {{int(peak) / 1000:.0f}} MB")
"""
READ = "bitisp.read_frame(sys.argv[1], bitisp.Video(10))"
RUN = "bitisp_cli.main.main(['run', sys.argv[1], '-o', sys.argv[1] + '.png'])"


def measure(statement: str, path: Path) -> str:
    command = [sys.executable, "-c", MEASURE.format(statement), path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[-1]


def photograph(width: int, height: int) -> np.ndarray:
    """An enlarged photograph, with a code or two of noise so that it compresses like a real one."""
    picture = np.asarray(Image.fromarray(astronaut()).resize((width, height)))
    return picture ^ np.random.default_rng(0).integers(0, 4, picture.shape, np.uint8)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "picture.png")
        for width, height in ((1920, 1080), (4000, 3000), (7680, 4320)):
            write_frame(path, photograph(width, height), Video(8))
            print(f"| {width}x{height} PNG | {measure(READ, path)} | {measure(RUN, path)} |")
        path = Path(folder, "video_1920x1080_8bit_RGGB.raw")
        for frames in (3, 30):
            path.write_bytes(photograph(1920, 1080)[..., 1].tobytes() * frames)
            print(f"| {frames} frames of 1080p raw | | | {measure(RUN, path)} |")


if __name__ == "__main__":
    main()
