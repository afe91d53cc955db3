"""Time and peak memory of cct, enhance and palette on 12-megapixel pictures.

Uniform noise is the hard case, with the most colours and the least to compress. The photograph is
an enlarged one with grain, from the folder that BITISP_DATA names.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from benchmarks.measure import bitisp

WIDTH, HEIGHT = 4000, 3000
COMMANDS = (
    "cct {}.png",
    "cct {}.png --method all --relight 5000 --plot plot.png",
    "enhance {}.png -o out.png",
    "enhance {}.png -o out.png --cube out.cube",
    "palette {}-indexed.png -o out.png",
)


def make_pictures(folder):
    random = np.random.default_rng(0)
    small = Image.open(Path(os.environ["BITISP_DATA"], "photos", "kodim23.png"))
    large = np.asarray(small.resize((WIDTH, HEIGHT))) + random.integers(-3, 4, (HEIGHT, WIDTH, 3))
    for name, codes in {"photo": large, "noise": random.integers(0, 256, large.shape)}.items():
        picture = Image.fromarray(codes.clip(0, 255).astype(np.uint8))
        picture.save(folder / f"{name}.png", compress_level=1)
        indexed = picture.quantize(palette=picture.resize((400, 300), Image.NEAREST).quantize(256))
        indexed.save(folder / f"{name}-indexed.png", compress_level=1)


def main():
    with TemporaryDirectory() as folder:
        make_pictures(Path(folder))
        print("| Command | Photograph | Noise |\n|---|--:|--:|")
        for command in COMMANDS:
            cells = [str(bitisp(command.format(name), folder)) for name in ("photo", "noise")]
            print(f"| `{command.format('in')}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
