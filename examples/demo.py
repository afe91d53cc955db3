"""`make demo`: a photograph through the golden model and the generated RTL, equal on every bit.

The photograph is scikit-image's "astronaut" (NASA, public domain). It is first turned into what a
sensor would have recorded: linear, dim, with mixed-up colours and a warm cast.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage.data import astronaut

from bitisp import Config, Pipeline, load_config, write_frame
from bitisp.io.files import atomic, write_files
from bitisp.io.write import preview
from bitisp.reference.gamma import srgb_decode, srgb_encode
from bitisp.rom import rom_text
from bitisp.video import Frame
from bitisp_cli.progress import progress_display
from bitisp_sim.bench import Bench, Options, prepare
from bitisp_sim.stimulus.frames import from_frames

EXPOSURE = np.array([0.30, 0.27, 0.15])
FLARE = 0.01
ROWS = 288  # below this the orange suit fills the picture, and no white balance finds grey there
CAPTION = 34  # pixels


def capture(config: Config) -> Frame:
    sensor = srgb_decode(astronaut()[:ROWS] / 255) @ np.linalg.inv(config.ccm.matrix).T
    return np.rint((sensor * EXPOSURE + FLARE) * config.input.full_scale).astype(np.uint16)


def side_by_side(pictures: dict[str, np.ndarray]) -> Image.Image:
    strip = np.pad(np.hstack(list(pictures.values())), ((CAPTION, 0), (0, 0), (0, 0)))
    sheet = Image.fromarray(strip)
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(20)
    for i, caption in enumerate(pictures):
        draw.text(
            (sheet.width * (i + 0.5) / len(pictures), CAPTION / 2), caption, "white", font, "mm"
        )
    return sheet


def main(folder: Path) -> int:
    config = load_config()
    model, before = Pipeline(config), capture(config)
    stimulus = from_frames("astronaut", [before] * model.settling_frames)
    print(f"Co-simulating {', '.join(config.stages)} at {config.bits} bits.")
    with progress_display() as progress:
        options = Options()
        progress("preparing the RTL", None)
        comparison = Bench(
            prepare(config, stimulus, options), stimulus, options, progress
        ).compare()
    result, frames = comparison.result, comparison.shown
    print(result)

    pictures = {
        "Sensor": np.rint(255 * srgb_encode(before / config.input.full_scale)).astype(np.uint8),
        "Golden model": preview(frames.expected, model.output),
        f"RTL: {result.mismatches} mismatches": preview(frames.actual, model.output),
    }
    with atomic(folder / "before_model_rtl.png") as path:
        side_by_side(pictures).save(path)
    write_frame(folder / "capture.png", before, model.input)
    write_files({folder / "gamma.memh": rom_text(model.stages[-1].tables["gamma"], "memh")})
    print(f"Wrote before_model_rtl.png, capture.png and gamma.memh in {folder}.")
    return 0 if result.passed else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "build/demo")))
