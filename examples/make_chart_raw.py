"""Render what a camera would dump when shown a ColorChecker under three lights.

    python examples/make_chart_raw.py FOLDER

The light, the patches and the sensor (a Nikon D5100) are measured spectra from colour-science,
so no matrix is exactly right, as with a real camera.
"""

import sys
from pathlib import Path

import colour
import numpy as np

WIDTH, HEIGHT, BITS, BLACK = 480, 320, 12, 256
PITCH, LEFT, TOP = 60, 90, 70  # the patch spacing, and the centre of patch 1
LIGHTS = {"daylight": "D65", "noon": "D50", "tungsten": "A"}
SPECTRUM = colour.SpectralShape(400, 700, 10)
ELECTRONS_PER_CODE = 4


def patch_responses(light: str) -> np.ndarray:
    """(24, 3) sensor R, G, B, with the white patch at 70% of full scale."""
    sensor = colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"][SPECTRUM.wavelengths]
    power = colour.SDS_ILLUMINANTS[light][SPECTRUM.wavelengths]
    patches = colour.SDS_COLOURCHECKERS["BabelColor Average"].values()
    responses = np.array([patch[SPECTRUM.wavelengths] for patch in patches]) * power @ sensor
    return 0.7 * responses / responses.max()


def scene(responses: np.ndarray) -> np.ndarray:
    """The chart, on its black card, against a mid-grey wall."""
    rgb = np.tile(responses[21], (HEIGHT, WIDTH, 1))
    rgb[TOP - 35 : TOP + 3 * PITCH + 35, LEFT - 35 : LEFT + 5 * PITCH + 35] = responses[23] / 2
    for index, response in enumerate(responses):
        y, x = np.multiply(divmod(index, 6), PITCH) + np.array([TOP, LEFT])
        rgb[y - 25 : y + 25, x - 25 : x + 25] = response
    return rgb


def capture(rgb: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An RGGB mosaic with shot noise and a black level, in little-endian words."""
    y, x = np.indices((HEIGHT, WIDTH))
    signal = rgb[y, x, y % 2 + x % 2] * (2**BITS - 1 - BLACK)
    codes = BLACK + rng.poisson(signal * ELECTRONS_PER_CODE) / ELECTRONS_PER_CODE
    return codes.round().astype("<u2")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    for name, light in LIGHTS.items():
        path = folder / f"{name}_{WIDTH}x{HEIGHT}_{BITS}bit_RGGB.raw"
        capture(scene(patch_responses(light)), rng).tofile(path)
        print(f"wrote {path}")
    right, bottom = LEFT + 5 * PITCH, TOP + 3 * PITCH
    print(
        f"black level {BLACK}, corners {LEFT},{TOP},{right},{TOP},{right},{bottom},{LEFT},{bottom}"
    )


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
