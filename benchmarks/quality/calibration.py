"""The figures in docs/calibration.md. It needs BITISP_DATA."""

import json
import os
import sys
from pathlib import Path

import numpy as np

from bitisp import Config, Pipeline
from bitisp.calibrate.awb import angular_error, fit_line, read_lights
from bitisp.calibrate.capture import Capture, read_chart
from bitisp.calibrate.ccm import calibrate_ccm
from bitisp.calibrate.colorchecker import delta_e, reference_rgb
from bitisp.calibrate.matrix import least_delta_e
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.reference import awb

CHARTS = (
    ("ColorCheckerRAW_1920x1080_12bit_BGGR.raw", 12, 0),
    ("Indoor1_2592x1536_8bit_GRBG.raw", 10, 50),
    ("Outdoor1_2592x1536_8bit_GRBG.raw", 10, 50),
    ("Indoor1_2592x1536_8bit_GRBG.raw", 8, 12.5),
    ("Outdoor1_2592x1536_8bit_GRBG.raw", 8, 12.5),
)
FITS = (("least-squares", True), ("least-squares", False), ("delta-e", True), ("delta-e", False))
EDITION = "after-2014"
FLAT_COLOURS = {"foliage": 3, "blue sky": 2, "red": 14}  # indices of chart patches


def quiet(message: str) -> None:
    pass


def row(*cells: object) -> None:
    print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells), "|")


def held_out(capture: Capture) -> float:
    """Mean ΔE00, in floating point, of each patch under the matrix fitted to the other 23."""
    reference = reference_rgb(EDITION)
    sensor = capture.means / capture.light * reference[capture.neutrals].mean()
    predicted = [
        least_delta_e(np.delete(sensor, i, 0), np.delete(reference, i, 0)) @ sensor[i]
        for i in range(len(sensor))
    ]
    return float(delta_e(np.clip(predicted, 0, 1), reference).mean())


def matrices(data: Path) -> None:
    positions = json.loads((data / "charts/chart_positions.json").read_text())
    row("capture", "bits", "no matrix", *(f + " --keep-grey" * k for f, k in FITS), "held out")
    for name, bits, black in CHARTS:
        corners = np.array(positions[f"raw/{name}"]["corner_patch_centres_xy"], float)
        keys = {"bits": bits, "black_level": {"level": black}}
        capture = read_chart(data / "raw" / name, corners, keys, ReadOptions(), quiet)
        fits = [calibrate_ccm(capture, EDITION, f, keep_grey=k, note=quiet) for f, k in FITS]
        scores = [fits[0].before, *(fit.after for fit in fits)]
        cells = (f"{s.delta_e.mean():.2f} ({s.grey_chroma:.1f})" for s in scores)
        row(name.partition("_")[0], bits, *cells, held_out(capture))


def fixed_gains(codes: np.ndarray, keys: dict) -> list[float]:
    pipeline = Pipeline(Config.from_dict({"stages": ["awb"], "awb": {"block": 4, **keys}}))
    pipeline.process(codes)
    return [pipeline.statistics[f"awb_gain_{c}"] * pipeline.stages[-1].gain_fmt.step for c in "rb"]


def with_flat_area(scene: np.ndarray, light: np.ndarray, patch: int) -> np.ndarray:
    """The scene beside twice its area of one colour, as bright as it, under the same light."""
    colour = reference_rgb(EDITION)[patch] * light
    flat = np.broadcast_to(colour * scene.mean() / colour.mean(), scene.shape)
    wide = np.hstack([scene, flat, flat])
    return wide / wide.max()


def white_balance(data: Path) -> None:
    folder = data / "illuminant/cubeplus"
    lights = read_lights(folder / "gt.csv")
    line, lights = fit_line(lights[::2]), lights[1::2]
    names = [text.partition(",")[0] for text in (folder / "gt.csv").read_text().split()[1:]]
    # The data set's calibration cube is masked out to the right of column 47.
    scenes = [open_clip(folder / name).unit_rgb(quiet)[:, :48] for name in names[1::2]]
    print(f"\n{len(scenes)} scenes; {line}")
    row("estimate", "float", "fixed", "fixed median", "largest gap", *FLAT_COLOURS)
    for theta, on_line in ((0, {}), (0, line.keys), (0.01, {}), (0.01, line.keys)):

        def both(pictures, theta=theta, on_line=on_line):
            codes = [np.rint(picture * 1023).astype(int) for picture in pictures]
            real = [awb.gains(awb.edge_means(c, 4, theta), **on_line) for c in codes]
            fixed = [fixed_gains(c, {"theta": theta, **on_line}) for c in codes]
            return np.array(real), np.array(fixed)

        real, fixed = both(scenes)
        gap = angular_error(fixed, 1 / np.insert(real, 1, 1, axis=1)).max()
        errors = angular_error(fixed, lights)
        flat = (
            both([with_flat_area(*pair, patch) for pair in zip(scenes, lights, strict=True)])[1]
            for patch in FLAT_COLOURS.values()
        )
        row(
            ("edge blocks" if theta else "grey world") + ", on the line" * bool(on_line),
            f"{angular_error(real, lights).mean():.3f}",
            f"{errors.mean():.3f}",
            np.median(errors),
            f"{gap:.3f}",
            *(angular_error(gains, lights).mean() for gains in flat),
        )


def main() -> None:
    data = Path(os.environ.get("BITISP_DATA") or sys.exit("set BITISP_DATA to the test data"))
    matrices(data)
    white_balance(data)


if __name__ == "__main__":
    main()
