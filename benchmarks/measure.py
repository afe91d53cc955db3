"""What the benchmarks share: a timed command with its peak memory, and a real frame."""

import contextlib
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from threading import Event, Thread

import numpy as np
import psutil
from PIL import Image
from skimage.data import astronaut

from bitisp import Config, Pipeline, Video, read_frame
from bitisp.video import Frame

PIXELS = 1920 * 1080
VIDEO = Video(10)
Rows = Iterator[tuple[str, ...]]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The most that the process and all its children held together, sampled every 50 ms."""
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"

    def against(self, other: "Cost") -> str:
        return f"{self.seconds / other.seconds:.2f}× as long"


def _held(pid: int) -> int:
    """By a process and its children. psutil would scan all processes, on a core that is in use."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(each) for path in lists for each in path.read_text().split()]
    return psutil.Process(pid).memory_info().rss + sum(map(_held, children))


def run(command: list[str], folder: Path | str, statuses: Sequence[int] = (0,), **env: str) -> Cost:
    peak, done = [0], Event()

    def watch() -> None:
        while not done.wait(0.05):
            with contextlib.suppress(psutil.Error, OSError):
                peak[0] = max(peak[0], _held(child.pid))

    with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=os.environ | env, stdout=out, stderr=err)
        Thread(target=watch).start()
        status = child.wait()
        seconds = time.perf_counter() - start
        done.set()
        out.seek(0)
        err.seek(0)
        if status not in statuses:
            raise SystemExit(f"{shlex.join(command)} failed:\n{out.read()}{err.read()}")
        return Cost(seconds, peak[0] / 1e6, out.read())


def bitisp(arguments: str, folder: Path | str, statuses: Sequence[int] = (0,), **env: str) -> Cost:
    command = [sys.executable, "-m", "bitisp_cli", *shlex.split(arguments)]
    return run(command, folder, statuses, **env)


def cached(arguments: str, folder: Path, options: str = "") -> Cost:
    """A run of `verify`, after another has made sure that its build is in the cache."""
    bitisp(f"verify --size 4x4 {options}", folder)
    return bitisp(f"verify {arguments} {options} --json", folder)


def copies(count: int) -> str:
    return "--video " + " ".join(["frame.png"] * count)


def best_of(rounds: int, *contenders: Callable[[], Cost]) -> list[Cost]:
    """Each one's quickest run. They take turns, so that they meet the same machine."""
    costs = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(each, key=lambda cost: cost.seconds) for each in zip(*costs, strict=True)]


def real_frame() -> tuple[str, Frame]:
    """A 10-bit 1920x1080 frame, and what it is."""
    if data := os.environ.get("BITISP_DATA"):
        raw = Path(data, "raw", "ColorCheckerRAW_1920x1080_12bit_BGGR.raw")
        pipeline = Pipeline(Config.from_dict({"stages": ["demosaic"], "pattern": "bggr"}))
        frame = pipeline.process(read_frame(raw, Video(12, "bayer", "bggr")) >> 2)
        return f"{raw.name}, demosaiced", np.ascontiguousarray(frame)
    picture = np.asarray(Image.fromarray(astronaut()).resize((1920, 1080)), np.uint16)
    grain = np.random.default_rng(0).integers(0, 4, picture.shape, np.uint16)
    return "scikit-image's astronaut, enlarged", picture << 2 | grain


def print_parts(*parts: Callable[[Path], Iterator[str]]) -> None:
    """Those that the command line names, or all. Each gets an empty folder."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        with TemporaryDirectory() as folder:
            for line in by_name[name](Path(folder)):
                print(f"{name}: {line}", flush=True)
