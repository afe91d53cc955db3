"""The model's engines beside what one would otherwise write or use."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import PyOpenColorIO as ocio
from fxpmath import Fxp

from bitisp import Config, Pipeline
from bitisp.io.cube import cube_text
from bitisp.reference.lut3d import identity_grid
from bitisp.video import Frame

TOP = 1023
MATRIX = np.array([[860, -253, -95], [-109, 928, -307], [20, -290, 782]])
RUNS = 15
FXPMATH_ROW_STEP = 16  # the baseline would take a quarter of a minute on every row


class Race(NamedTuple):
    what: str
    baseline: str
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    tolerance: float = 0
    border: int = 0
    their_white: int = TOP


def on_threads(count: int, work: Callable[[], Frame]) -> Callable[[], Frame]:
    return patch.dict(os.environ, BITISP_THREADS=str(count))(work)


def model(stage: str, frame: Frame, engine: str = "c", **keys: Any) -> Callable[[], Frame]:
    pipeline = Pipeline(Config.from_dict({"stages": [stage], stage: keys}), engine=engine)
    return on_threads(1, lambda: pipeline.process(frame))


def numpy_ccm(frame: Frame) -> Frame:
    return np.clip((frame.astype(np.int64) @ MATRIX.T + 256) >> 9, 0, TOP).astype(np.uint16)


def fxpmath_ccm(frame: Frame) -> Frame:
    pixels = Fxp(frame.reshape(-1, 3), signed=True, n_word=11, n_frac=0)
    weights = Fxp(MATRIX.T / 512, signed=True, n_word=13, n_frac=9)
    out = Fxp(pixels.dot(weights), signed=False, n_word=10, n_frac=0, rounding="nearest_posinf")
    return out.val.reshape(frame.shape)


def gamma_table() -> Frame:
    x, knee = np.arange(TOP + 1) / (TOP + 1), 10 / 256
    return np.floor(np.where(x < knee, x * knee**-0.55, x**0.45) * TOP + 0.5).astype(np.uint16)


def opencolorio(cube: Path, interpolation: str, frame: Frame) -> Callable[[], Frame]:
    """Its CPU path, from integer codes to integer codes. Python offers it 16 bits but not 10."""
    method = ocio.INTERP_LINEAR if interpolation == "trilinear" else ocio.INTERP_TETRAHEDRAL
    transform = ocio.FileTransform(str(cube), interpolation=method)
    depth = ocio.BIT_DEPTH_UINT16
    processor = ocio.Config.CreateRaw().getProcessor(transform)
    cpu = processor.getOptimizedCPUProcessor(depth, depth, ocio.OPTIMIZATION_DEFAULT)
    codes = np.rint(frame * (65535 / TOP)).astype(np.uint16)

    def apply() -> Frame:
        out = codes.copy()
        cpu.applyRGB(out)
        return out

    return apply


def races(frame: Frame, folder: Path) -> Iterator[Race]:
    with warnings.catch_warnings(action="ignore"):
        from colour_demosaicing import demosaicing_CFA_Bayer_Malvar2004 as malvar
        from colour_demosaicing import mosaicing_CFA_Bayer

    yield Race("ccm", "whole-frame NumPy", model("ccm", frame), lambda: numpy_ccm(frame))
    ours = model("ccm", frame, "numpy")
    yield Race("ccm, NumPy engine", "whole-frame NumPy", ours, lambda: numpy_ccm(frame))
    table = gamma_table()
    yield Race("gamma", "whole-frame NumPy", model("gamma", frame), lambda: table[frame])

    mosaic = mosaicing_CFA_Bayer(frame, "RGGB").astype(np.uint16)
    ours = model("demosaic", mosaic)
    # The two mirror their borders differently.
    yield Race("demosaic", "colour-demosaicing", ours, lambda: malvar(mosaic, "RGGB"), 0.5, 2)

    grid, cube = identity_grid(17), folder / "look.cube"
    cube.write_text(cube_text((0.8 * grid + 0.2 * grid[..., ::-1] * grid) ** 0.8, "A look"))
    for kind in ("trilinear", "tetrahedral"):
        ours = model("lut3d", frame, file=cube, interpolation=kind)
        theirs = opencolorio(cube, kind, frame)
        yield Race(f"lut3d, {kind}", "OpenColorIO", ours, theirs, 1, their_white=65535)

    rows = frame[::FXPMATH_ROW_STEP].copy()
    yield Race(
        f"ccm, fxpmath engine, every {FXPMATH_ROW_STEP}th row",
        "fxpmath, saturating",
        model("ccm", rows, "fxpmath"),
        lambda: fxpmath_ccm(rows),
    )


def seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(frame: Frame, folder: Path) -> Iterator[tuple[Race, float, float]]:
    """Each race, with our best CPU seconds and the baseline's, on a 10-bit RGB frame."""
    for race in races(frame, folder):
        inside = (slice(race.border, -race.border or None),) * 2
        expected = np.clip(race.theirs() * (TOP / race.their_white), 0, TOP)
        error = np.abs(race.ours() - expected)[inside].max()
        if not error <= race.tolerance:
            raise AssertionError(f"{race.what} is {error} codes from {race.baseline}")
        runs = [(seconds(race.ours), seconds(race.theirs)) for _ in range(RUNS)]
        yield race, *np.min(runs, axis=0).tolist()
