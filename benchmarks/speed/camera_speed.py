"""The camera's model beside LibRaw, and the whole preset's time and memory."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rawpy

from benchmarks.measure import Rows, bitisp
from benchmarks.quality.camera_quality import AHD, CAST, mosaic_of, write_dng
from bitisp import Config, Pipeline, load_config
from bitisp.video import Frame


def _best(*contenders: Callable[[], object]) -> list[float]:
    """Processor seconds: of 7 runs by turns, each one's least."""

    def seconds(contender: Callable[[], object]) -> float:
        start = time.process_time()
        contender()
        return time.process_time() - start

    return np.min([[*map(seconds, contenders)] for _ in range(7)], axis=0).tolist()


def camera(frame: Frame, folder: Path) -> Rows:
    mosaic = mosaic_of(frame << 2).astype(np.uint16)
    write_dng(folder / "frame.dng", mosaic)
    whole = Pipeline(load_config(overrides=["bits=12"], preset="camera"))
    two = Pipeline(Config.from_dict(whole.config.to_dict() | {"stages": ["awb", "demosaic"]}))
    with rawpy.imread(str(folder / "frame.dng")) as raw:
        ours, everything, theirs = _best(
            lambda: two.process(mosaic),
            lambda: whole.process(mosaic),
            lambda: raw.postprocess(user_wb=[*CAST, 1], **AHD),
        )
    for name, seconds in ("its awb and demosaic", ours), ("a frame of video", everything):
        baseline = f"LibRaw's balance and AHD: {1000 * theirs:.0f} ms"
        yield (
            f"`camera`, {name}",
            f"{1000 * seconds:.0f} ms",
            baseline,
            f"{seconds / theirs:.2f}× as long",
        )

    for name, codes in ("small", mosaic), ("8k", np.tile(mosaic, (4, 4))):
        np.save(folder / f"{name}_12bit_RGGB.npy", codes)
    small, large = (
        bitisp(f"run {name}_12bit_RGGB.npy --preset camera -o out.npy", folder)
        for name in ("small", "8k")
    )
    ratio = f"{large.seconds / small.seconds:.1f}× as long, for 16× the pixels"
    yield "`run --preset camera`, an 8K still", str(large), f"1080p: {small}", ratio
