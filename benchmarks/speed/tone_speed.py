"""Time and peak memory of `bitisp calibrate tone` on 12 megapixels.

python -m benchmarks.speed.tone_speed HDR_PICTURE
"""

import sys
import tempfile
from pathlib import Path

import cv2
import OpenEXR

from benchmarks.measure import bitisp
from bitisp.calibrate.tone.operators import OPERATORS

SUFFIXES = ".hdr", ".exr", ".pfm"


def enlarge(source: str, stem: Path) -> None:
    bgr = cv2.resize(cv2.imread(source, cv2.IMREAD_UNCHANGED), (4000, 3000))
    cv2.imwrite(f"{stem}.hdr", bgr)
    cv2.imwrite(f"{stem}.pfm", bgr)
    header = {"compression": OpenEXR.PIZ_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, {"RGB": bgr[..., ::-1].astype("float16", "C")}).write(f"{stem}.exr")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        stem = Path(folder, "large")
        enlarge(sys.argv[1], stem)
        print("curve", *SUFFIXES, sep=" | ")
        for curve in OPERATORS:
            commands = (f"calibrate tone large{suffix} --curve {curve}" for suffix in SUFFIXES)
            print(curve, *(bitisp(command, folder) for command in commands), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
