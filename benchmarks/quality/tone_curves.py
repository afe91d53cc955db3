"""How closely the tone stage follows each curve, and what the curves look like.

python -m benchmarks.quality.tone_curves PICTURE... [--sheets FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from bitisp import Config, Pipeline
from bitisp.calibrate.tone.fit import fit_tone, stage_error
from bitisp.calibrate.tone.operators import OPERATORS
from bitisp.io.clip import open_clip
from bitisp.io.write import preview
from bitisp.video import Frame

CHAIN = Config.from_dict({"bits": 16, "stages": ["tone", "gamma"]})
TILE_WIDTH = 448
COLOURS = (2 ** np.random.default_rng(0).uniform(0, 16, (500, 500, 3)) - 1).astype(np.uint16)
"""Mostly far more saturated than anything that a camera sees."""


def read(path: Path) -> Frame:
    return next(open_clip(path).frames(CHAIN.input, lambda note: None))


def worst_errors(name: str, frames: list[Frame], out_bits: int, csv: Path) -> list[float]:
    """On every grey in either mode; on the pictures, and on random colours, in luminance mode."""
    config, errors = CHAIN.updated({"tone": {"out_bits": out_bits}}), []
    for frame in frames:
        fit = fit_tone(frame, config, OPERATORS[name]())
        csv.write_text(fit.csv_text())
        modes = [
            config.updated({"tone": {"file": csv, "mode": mode}})
            for mode in ("channel", "luminance")
        ]
        greys = max(stage_error(fit, mode) for mode in modes)
        errors.append([greys, *(stage_error(fit, modes[1], each) for each in (frame, COLOURS))])
    return list(np.max(errors, axis=0))


def sheet(frame: Frame, csv: Path) -> Image.Image:
    """The model's output for every curve, side by side."""
    size = TILE_WIDTH, TILE_WIDTH * frame.shape[0] // frame.shape[1]
    columns = 2 if size[0] > size[1] else 4
    whole = Image.new("RGB", (columns * size[0], len(OPERATORS) // columns * size[1]))
    for index, (name, kind) in enumerate(OPERATORS.items()):
        csv.write_text(fit_tone(frame, CHAIN, kind()).csv_text())
        pipeline = Pipeline(CHAIN.updated({"tone": {"file": csv}}))
        picture = Image.fromarray(preview(pipeline.process(frame), pipeline.output))
        tile = picture.resize(size, Image.Resampling.LANCZOS)
        ImageDraw.Draw(tile).text((8, 6), name, font_size=16, stroke_width=2, stroke_fill="black")
        whole.paste(tile, (index % columns * size[0], index // columns * size[1]))
    return whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="+", type=Path)
    parser.add_argument("--sheets", type=Path, help="write tone-NAME.jpg here, and measure nothing")
    arguments = parser.parse_args()
    frames = [read(path) for path in arguments.pictures]
    with tempfile.TemporaryDirectory() as folder:
        csv = Path(folder, "curve.csv")
        if arguments.sheets:
            for path, frame in zip(arguments.pictures, frames, strict=True):
                sheet(frame, csv).save(arguments.sheets / f"tone-{path.stem}.jpg", quality=88)
            return
        for name in OPERATORS:
            errors = [error for bits in (10, 12) for error in worst_errors(name, frames, bits, csv)]
            print(f"| `{name}` | " + " | ".join(f"{error:.2f}" for error in errors) + " |")


if __name__ == "__main__":
    main()
