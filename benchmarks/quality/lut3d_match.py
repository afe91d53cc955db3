"""The gains and build times of `bitisp calibrate lut3d`, and what importing a .cube costs.

The pictures and .cube files are in the folder that BITISP_DATA names. The simulated pair is two
measured cameras under D65, scored on 99 measured surfaces that are not on the chart.
"""

import json
import os
import time
from dataclasses import replace
from pathlib import Path

import colour
import numpy as np
from colour.quality.cfi2017 import load_TCS_CIE2017

from bitisp.calibrate.chart import sample_patches
from bitisp.calibrate.lut3d.match import METHODS, build_grid, match_cameras
from bitisp.io.clip import open_clip
from bitisp.io.cube import load_grid
from bitisp.reference.gamma import srgb_encode
from bitisp.reference.lut3d import trilinear

SOURCES = ("Lab_ISO_100.jpg", "ColorChecker_Noise_Est_ISO_100.jpg")
TARGET = "referenceStrobo.png"
CAMERAS = ("Sigma SDMerill (NPL)", "Nikon 5100 (NPL)")
WAVELENGTHS = np.arange(400, 681, 10)


def photographed(data, name):
    positions = json.loads((data / "charts/chart_positions.json").read_text())
    corners = np.array(positions[f"charts/{name}"]["corner_patch_centres_xy"], float)
    return sample_patches(open_clip(data / "charts" / name).unit_rgb(print), corners)


def simulated(camera, reflectances):
    light = colour.SDS_ILLUMINANTS["D65"][WAVELENGTHS]
    response = colour.MSDS_CAMERA_SENSITIVITIES[camera][WAVELENGTHS] * light[:, None]
    return srgb_encode(reflectances @ response / response.sum(axis=0))


def real_cameras(data):
    print("source, method, size: in sample, left out, left out through the table; CPU time")
    for name in SOURCES:
        pair = photographed(data, name), photographed(data, TARGET)
        for method in METHODS:
            for size in (17, 33):
                match = match_cameras(*pair, size, method)
                start = time.process_time()
                build_grid(*pair, size, method)
                seconds = time.process_time() - start
                results = match.corrected, match.left_out, match.left_out_table
                gains = ", ".join(f"{match.gains(result)['overall']:.1%}" for result in results)
                print(f"{name}, {method}, {size}: {gains}; {seconds:.2f} s")


def simulated_cameras():
    patches = colour.SDS_COLOURCHECKERS["BabelColor Average"].values()
    chart = np.array([patch[WAVELENGTHS] for patch in patches])
    others = load_TCS_CIE2017(colour.SpectralShape(380, 780, 5))[WAVELENGTHS].T
    source, target = (simulated(camera, others) for camera in CAMERAS)
    for method in METHODS:
        match = match_cameras(*(simulated(camera, chart) for camera in CAMERAS), 17, method)
        gains = replace(match, source=source, target=target).gains(trilinear(source, match.grid))
        print(f"{' to '.join(CAMERAS)}, {method}, 17, on other surfaces: {gains['overall']:.1%}")


def imports(data):
    for path in sorted((data / "cube").glob("*.cube")):
        start = time.process_time()
        _, notes = load_grid(path, 17)
        middle = time.process_time()
        load_grid(path, 17)
        first, again = 1000 * (middle - start), 1000 * (time.process_time() - middle)
        print(f"{path.name}: {first:.0f} ms, then {again:.1f} ms")
        for note in notes:
            print("   ", note.removeprefix(f"{path}: "))


if __name__ == "__main__":
    folder = Path(os.environ["BITISP_DATA"])
    imports(folder)
    real_cameras(folder)
    simulated_cameras()
