"""Each stage's worst error against its float formula, for the pages under docs/stages.

python -m benchmarks.quality.accuracy [PHOTO...]

Errors are in output codes, against the unrounded formula, so a perfect stage scores 0.5.
The photographs, if any, are scored by saturation's ΔE00.
"""

import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from colour import delta_E
from skimage.data import astronaut

from bitisp import Config, Pipeline, Video
from bitisp.io.clip import ReadOptions, open_clip
from bitisp.io.cube import cube_text
from bitisp.reference import awb, black_level, ccm, demosaic, gamma, level, lut3d, saturation, tone
from bitisp.reference.arrays import Floats
from bitisp.reference.defects import mend
from bitisp.reference.denoise import denoise
from bitisp.reference.gamma import srgb_decode
from bitisp.reference.shading import radial_gains, shade
from bitisp.reference.sharpen import sharpen
from bitisp.reference.ycbcr import to_ycbcr
from bitisp.video import PATTERNS, Frame

DEPTHS = (8, 10, 12)
GAINS = (0.5, 1.2, 1.5, 2.0, 2.5)
DARK = 64

Errors = Iterator[tuple[str, float]]
"""(case, error). A case may come many times, and its worst is printed."""


def model(stage: str, bits: int, **keys: Any) -> Pipeline:
    return Pipeline(Config.from_dict({"bits": bits, "stages": [stage], stage: keys}))


def colours(bits: int) -> Frame:
    """Half a million: half of them uniform, and half log-uniform, which are dark or very pure."""
    rng, shape = np.random.default_rng(bits), (500, 500, 3)
    halves = rng.integers(0, 1 << bits, shape), np.rint(2 ** rng.uniform(0, bits, shape)) - 1
    return np.concatenate(halves).astype(np.uint16)


def ramp(bits: int) -> Frame:
    return np.arange(1 << bits, dtype=np.uint16).repeat(3).reshape(1, -1, 3)


def worst(actual: Frame, exact: Floats) -> float:
    return float(np.abs(actual - exact).max())


def black_level_errors(bits: int) -> Errors:
    top, mosaic = (1 << bits) - 1, ramp(bits)[..., 0]
    for black in np.random.default_rng(0).integers(0, 4 * top * 0.9, 300) / 4:
        exact = black_level.subtract_black(mosaic, "rggb", black, top, top)
        yield "", worst(model("black_level", bits, level=black).process(mosaic), exact)


def demosaic_errors(bits: int) -> Errors:
    mosaic = colours(bits)[..., 0]
    for pattern in PATTERNS:
        config = Config.from_dict({"bits": bits, "stages": ["demosaic"], "pattern": pattern})
        exact = demosaic.malvar(mosaic, pattern, (1 << bits) - 1)
        yield "", worst(Pipeline(config).process(mosaic), exact)


def tone_errors(bits: int) -> Errors:
    """The default curve, from 16 bits down to `bits`."""
    frame, top = colours(16), (1 << bits) - 1
    for mode in ("luminance", "channel"):
        exact = tone.apply_curve(frame / 65535, lambda x: tone.default_curve(x, 65535 / top), mode)
        yield mode, worst(model("tone", 16, out_bits=bits, mode=mode).process(frame), exact * top)


def level_errors(bits: int) -> Errors:
    """Every code under every span β − α."""
    top, frame = (1 << bits) - 1, ramp(bits)
    for span in range(1, top + 1):
        out = model("level", bits, mode="manual", white=span).process(frame)
        yield "", worst(out, level.stretch(frame, 0, span, top))


def awb_errors(bits: int) -> Errors:
    rng = np.random.default_rng(0)
    lines = [{"slope": slope, "intercept": 1.2} for slope in (-4, -1, -0.6, 0.5, 4)]
    for line in [{}, *lines]:
        pipeline = model("awb", bits, block=4, theta=0, **line)
        for light in 2 ** rng.uniform(-3.5, 0, (500, 3)):
            frame = (rng.uniform(0.2, 1, (8, 8, 3)) * light * ((1 << bits) - 1)).astype(np.uint16)
            pipeline.process(frame)
            gains = np.array([pipeline.statistics[f"awb_gain_{c}"] for c in "rb"]) / 2**13
            exact = awb.gains(frame.mean(axis=(0, 1)), **line)
            yield f"gain %, {'on a line' if line else 'no line'}", 100 * worst(gains / exact, 1)


def ccm_errors(bits: int) -> Errors:
    """Against the matrix as written, so that the coefficients' rounding counts."""
    frame, top = colours(bits), (1 << bits) - 1
    for rows in np.random.default_rng(0).uniform(-0.5, 0, (10, 3, 3)):
        matrix = rows + np.diag(1 - rows.sum(axis=1))
        for frac_bits in (9, 12):
            out = model("ccm", bits, matrix=matrix.tolist(), frac_bits=frac_bits).process(frame)
            yield f"{frac_bits} fraction bits", worst(out, ccm.correct(frame, matrix, top))


def saturation_errors(bits: int) -> Errors:
    frame, top = colours(bits), (1 << bits) - 1
    for gain in (0, 1, *GAINS):
        out = model("saturation", bits, gain=gain).process(frame)
        case = "gain 1" if gain == 1 else "gain to 2" if gain <= 2 else "gain 2.5"
        yield case, worst(out, saturation.saturate(frame / top, gain) * top)


def gamma_errors(bits: int) -> Errors:
    frame = ramp(bits)
    for exponent in (0.04, 0.45, 2.2, 25):
        exact = gamma.knee_gamma(frame / (1 << bits), exponent) * ((1 << bits) - 1)
        yield "", worst(model("gamma", bits, gamma=exponent).process(frame), exact)


def lut3d_errors(bits: int) -> Errors:
    """Tables of noise, which are as steep as any can be."""
    frame, top = colours(bits)[::2], (1 << bits) - 1
    with tempfile.TemporaryDirectory() as folder:
        for size, kind in product((9, 17, 33), ("trilinear", "tetrahedral")):
            grid = np.random.default_rng(0).random((size, size, size, 3)).round(6)
            cube = Path(folder, f"{size}.cube")
            cube.write_text(cube_text(grid, "Noise"))
            out = model("lut3d", bits, file=cube, size=size, interpolation=kind).process(frame)
            yield kind, worst(out, getattr(lut3d, kind)(frame / top, grid) * top)


def ycbcr_errors(bits: int) -> Errors:
    frame = colours(bits)
    for standard, span in product(("bt601", "bt709"), ("limited", "full")):
        out = model("ycbcr", bits, standard=standard, range=span).process(frame)
        yield "", worst(out, to_ycbcr(frame, standard, span, bits))


def camera_errors(bits: int) -> Errors:
    """On a photograph with noise. A stage that decides is scored by its root mean square."""
    top, rng, scene = (1 << bits) - 1, np.random.default_rng(0), srgb_decode(astronaut() / 255)
    clean = scene[
        *np.indices(scene.shape[:2]),
        np.array([0, 1, 1, 2])[demosaic.site_map(scene.shape[:2], "rggb")],
    ]
    noisy = 0.001 * rng.poisson(clean / 0.001) + rng.normal(0, 0.002, clean.shape)
    frame = np.rint(noisy.clip(0, 1) * top).astype(int)

    def rms(stage: str, exact: Floats, **keys: Any) -> float:
        return float(np.sqrt(((model(stage, bits, **keys).process(frame) - exact) ** 2).mean()))

    yield (
        "directional, rms",
        rms("demosaic", demosaic.directional(frame, "rggb", top), method="directional"),
    )
    yield (
        "denoise, rms",
        rms("denoise", denoise(frame / top, 0.001, 0.002) * top, shot=0.001, read=0.002),
    )
    stuck = np.where(rng.random(frame.shape) < 0.01, rng.choice([0, top], frame.shape), frame)
    out, exact = model("defects", bits).process(stuck), mend(stuck / (top + 1)) * (top + 1)
    mended, due = out != stuck, np.abs(exact - stuck) > 0.01
    yield "defects, where both mend", worst(out[mended & due], exact[mended & due].clip(0, top))
    yield "defects, % of those mended by one alone", 100 * (mended != due).sum() / due.sum()
    exact = shade(frame, "rggb", radial_gains(np.full(4, 2.5), 13, 17), top)
    yield "shading", worst(model("shading", bits, corner_gain=2.5).process(frame), exact)
    rgb, keys = np.rint(scene**0.45 * top).astype(int), {"threshold": 2 / top, "overshoot": 5 / top}
    exact = sharpen(rgb / top, 2, **keys) * top
    yield "sharpen", worst(model("sharpen", bits, amount=2, **keys).process(rgb), exact)


STAGES = {
    "camera": camera_errors,
    "black_level": black_level_errors,
    "demosaic": demosaic_errors,
    "tone": tone_errors,
    "level": level_errors,
    "awb": awb_errors,
    "ccm": ccm_errors,
    "saturation": saturation_errors,
    "gamma": gamma_errors,
    "lut3d": lut3d_errors,
    "ycbcr": ycbcr_errors,
}


def saturation_delta_e(frame: Frame) -> str:
    """At 10 bits, the highest figures of any gain, as the cells of a row."""
    rows = []
    for gain in GAINS:
        exact = saturation.saturate(frame / 1023, gain) * 1023
        out = model("saturation", 10, gain=gain).process(frame)
        ours, rounded, ideal = (saturation.to_lab(v / 1023) for v in (out, np.rint(exact), exact))
        errors = delta_E(ours, ideal), delta_E(rounded, ideal), delta_E(ours, rounded)
        rows.append([*(f for e in errors for f in (e.mean(), e.max())), worst(out, exact)])
    return ("{:.3f}, {:.2f} | " * 3 + "{:.2f}").format(*np.max(rows, axis=0))


def saturation_inputs(photos: list[Path]) -> Iterator[tuple[str, Frame]]:
    cube = np.moveaxis(np.indices((2 * DARK,) * 3), 0, -1).reshape(1, -1, 3)
    dark = cube.max(axis=-1) < DARK
    yield "uniform random", colours(10)[:500]
    yield f"all with every channel under {DARK}", cube[dark][None]
    yield f"all with the largest from {DARK} to {2 * DARK - 1}", cube[~dark][None]
    for encoding in ("linear", "srgb") if photos else ():
        clips = (open_clip(path, ReadOptions(encoding=encoding)) for path in photos)
        frames = (next(clip.frames(Video(10), lambda note: None)) for clip in clips)
        yield f"photographs as {encoding}", np.hstack([f.reshape(1, -1, 3) for f in frames])


def main() -> None:
    print("| Stage | Case | 8 bits | 10 bits | 12 bits |")
    for stage, errors in STAGES.items():
        table: dict[str, dict[int, float]] = {}
        for bits in DEPTHS:
            for case, error in errors(bits):
                row = table.setdefault(case, {})
                row[bits] = max(error, row.get(bits, 0))
        for case, row in table.items():
            print(f"| {stage} | {case} | " + " | ".join(f"{e:.3f}" for e in row.values()) + " |")
    print("\nSaturation's mean and worst ΔE00, and its worst error in codes:")
    print("| Colours | stage to formula | rounded to formula | stage to rounded | codes |")
    for name, frame in saturation_inputs([Path(name) for name in sys.argv[1:]]):
        print(f"| {name} | {saturation_delta_e(frame)} |")


if __name__ == "__main__":
    main()
