"""The camera's model on each engine and beside LibRaw, and the whole preset's time and memory."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rawpy

from benchmarks.measure import Rows, run
from benchmarks.quality.camera_quality import AHD, CAST, mosaic_of, write_dng
from benchmarks.speed.engines import on_threads
from bitisp import Pipeline, load_config
from bitisp.video import Frame

CAMERA = load_config(overrides=["bits=12"], preset="camera")
_PEAK = """
import sys, numpy as np, psutil
from bitisp import Pipeline, load_config
pipeline = Pipeline(load_config(overrides=["bits=12"], preset="camera"), engine="c")
before = psutil.Process().memory_info().rss
pipeline.process(np.load(sys.argv[1]))
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line)
print(int(peak.split()[1]) * 1024 - before)
"""


def _best(*contenders: Callable[[], object], clock=time.perf_counter) -> list[float]:
    """Seconds: of 9 runs by turns, each one's least."""

    def seconds(contender: Callable[[], object]) -> float:
        start = clock()
        contender()
        return clock() - start

    return np.min([[*map(seconds, contenders)] for _ in range(9)], axis=0).tolist()


def _row(what: str, ours: float, baseline: str, theirs: float) -> tuple[str, ...]:
    time_taken = f"{1000 * ours:.1f} ms, {1 / ours:.0f} frames a second"
    return what, time_taken, f"{baseline}: {1000 * theirs:.0f} ms", f"{theirs / ours:.1f}×"


def camera(frame: Frame, folder: Path) -> Rows:
    mosaic = mosaic_of(frame << 2).astype(np.uint16)
    write_dng(folder / "frame.dng", mosaic)
    plain, compiled = Pipeline(CAMERA), Pipeline(CAMERA, engine="c")
    for _ in range(3):
        np.testing.assert_array_equal(compiled.process(mosaic), plain.process(mosaic))
    alone, paired = (on_threads(count, lambda: compiled.process(mosaic)) for count in (1, 2))
    one, two, numpy = _best(alone, paired, lambda: plain.process(mosaic))
    yield _row("`camera`, a frame of video, one core", one, "the NumPy engine", numpy)
    yield _row("the same on two cores", two, "the NumPy engine", numpy)
    with rawpy.imread(str(folder / "frame.dng")) as raw:
        ahd = lambda: raw.postprocess(user_wb=[*CAST, 1], **AHD)  # noqa: E731
        ours, theirs = _best(alone, ahd, clock=time.process_time)
    yield _row("the same, in processor time", ours, "LibRaw's balance and AHD alone", theirs)

    plain, compiled = Pipeline(), Pipeline(engine="c")
    ours, theirs = _best(
        on_threads(1, lambda: compiled.process(frame)), lambda: plain.process(frame)
    )
    yield _row("the four default stages, one core", ours, "the NumPy engine", theirs)


def large(frame: Frame, folder: Path) -> Rows:
    mosaic, pipeline = mosaic_of(frame << 2).astype(np.uint16), Pipeline(CAMERA, engine="c")
    np.save(folder / "8k.npy", tiled := np.tile(mosaic, (4, 4)))
    ours, small = _best(lambda: pipeline.process(tiled), lambda: pipeline.process(mosaic))
    peak = int(run([sys.executable, "-c", _PEAK, "8k.npy"], folder).output)
    yield (
        "`camera`, an 8K frame of video, two cores",
        f"{1000 * ours:.0f} ms, {peak / 1e6:.0f} MB with its input and output",
        f"1080p: {1000 * small:.1f} ms; one 8K RGB frame: {3 * tiled.nbytes / 1e6:.0f} MB",
        f"{ours / small:.1f}× as long for 16× the pixels; {peak / (3 * tiled.nbytes):.2f} frames",
    )
