"""The error of a baked enhancement through the lut3d stage, and docs/img/enhance.jpg.

The photographs are those in the folder that BITISP_DATA names.
"""

import math
import os
from pathlib import Path

import numpy as np
from PIL import Image

from bitisp.analysis.bake import bake, cube_error, lut3d_config
from bitisp.analysis.enhance import Enhancement, enhance_picture

WHITE = 0.3
GAINS = {"full saturation": math.inf, "`--max-gain 2`": 2}
TABLES = ((17, "trilinear"), (17, "tetrahedral"), (33, "trilinear"), (33, "tetrahedral"))


def errors(photos, gain, size, interpolation):
    config = lut3d_config({"lut3d": {"size": size, "interpolation": interpolation}}, 8)
    found = []
    for rgb in photos:
        enhancement = Enhancement.for_picture(rgb, WHITE, gain)
        found.append(cube_error(bake(enhancement, size, ""), enhancement, rgb, config))
    mean = np.mean([error.mean for error in found])
    return f"{mean:.2f} / {max(e.p99 for e in found)} / {max(e.max for e in found)}"


def draw(rgb):
    panels = [np.rint(rgb * 255)] + [
        enhance_picture(rgb, Enhancement.for_picture(rgb, WHITE, gain), 255)[0]
        for gain in GAINS.values()
    ]
    Image.fromarray(np.hstack(panels).astype(np.uint8)).reduce(2).save("docs/img/enhance.jpg")


def main():
    folder = Path(os.environ["BITISP_DATA"], "photos")
    photos = {path.stem: np.asarray(Image.open(path)) / 255 for path in folder.glob("*.png")}
    print(f"| Table | {' | '.join(GAINS)} |\n|---|--:|--:|")
    for size, interpolation in TABLES:
        cells = [errors(photos.values(), gain, size, interpolation) for gain in GAINS.values()]
        print(f"| {size} nodes, {interpolation} | {' | '.join(cells)} |")
    draw(photos["kodim23"])


if __name__ == "__main__":
    main()
