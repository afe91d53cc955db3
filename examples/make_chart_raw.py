"""Render what a camera would dump when shown a ColorChecker under three lights, and a blank wall.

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
FALLOFF = np.array([0.5, 0.4, 0.35])  # of R, G and B, which leaves the corners about half as bright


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
    """An RGGB mosaic with shading, shot noise and a black level, in little-endian words."""
    y, x = np.indices((HEIGHT, WIDTH))
    signal = rgb[y, x, y % 2 + x % 2] * (2**BITS - 1 - BLACK)
    radius = np.hypot(x - WIDTH / 2, y - HEIGHT / 2) / np.hypot(WIDTH / 2, HEIGHT / 2)
    signal /= (1 + FALLOFF[y % 2 + x % 2] * radius**2) ** 2
    codes = BLACK + rng.poisson(signal * ELECTRONS_PER_CODE) / ELECTRONS_PER_CODE
    return codes.round().astype("<u2")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    scenes = {name: scene(patch_responses(light)) for name, light in LIGHTS.items()}
    scenes["flat"] = np.tile(patch_responses("D65")[18], (HEIGHT, WIDTH, 1))
    for name, rgb in scenes.items():
        path = folder / f"{name}_{WIDTH}x{HEIGHT}_{BITS}bit_RGGB.raw"
        capture(rgb, rng).tofile(path)
        print(f"wrote {path}")
    print(f"black level {BLACK}")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
