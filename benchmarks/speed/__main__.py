"""`make bench`: each figure beside a baseline from the same run, with peak memory.

python -m benchmarks.speed [PART...]
"""

import sys
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import PIXELS, VIDEO, Rows, bitisp, cached, copies, real_frame, run
from benchmarks.speed import engines as engine_races
from benchmarks.speed.camera_speed import camera, large
from benchmarks.speed.commands import big_run, simulation, still, sweep, tiny
from benchmarks.speed.own_rtl import diagnosis, own_model, stress
from bitisp import Config, Pipeline, write_frame
from bitisp.video import Frame
from bitisp_sim.checking.scoreboard import to_tdata
from bitisp_sim.protocol import run_on_pins

HERE = Path(__file__).parent


def verify(frame: Frame, folder: Path) -> Rows:
    ours = cached(copies(10), folder, "--stage ccm")
    config, strip = Config.from_dict({"stages": ["ccm"]}), frame[500:600]
    lines = [to_tdata(f, VIDEO, "gbr") for f in (strip, Pipeline(config).process(strip))]
    np.save(folder / "lines.npy", lines)
    run_on_pins(config, HERE / "per_pixel_bench.py", "stream_lines", folder)
    theirs = lines[0].size / float((folder / "seconds.txt").read_text())
    rate = 10 * PIXELS / ours.seconds
    yield (
        "`verify`, ccm, 10 frames, end to end",
        f"{ours}: {rate / 1e6:.2f} Mpx/s",
        f"cocotbext-axi, on 100 lines: {theirs / 1e6:.3f} Mpx/s",
        f"{rate / theirs:.0f}×",
    )


def _peak(work) -> str:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def engines(frame: Frame, folder: Path) -> Rows:
    for race, ours, theirs in engine_races.measure(frame, folder):
        yield (
            race.what,
            f"{ours * 1000:.1f} ms, {_peak(race.ours)}",
            f"{race.baseline}: {theirs * 1000:.1f} ms, {_peak(race.theirs)}",
            f"{theirs / ours:.2f}×",
        )


def startup(frame: Frame, folder: Path) -> Rows:
    empty = {"BITISP_CACHE": str(folder / "empty cache")}
    cold = bitisp("verify frame.png", folder, **empty)
    builds = set((folder / "empty cache").iterdir())
    changed = bitisp(
        "verify frame.png --set ccm.matrix=[[1,0,0],[0,1,0],[0,0.5,0.5]]", folder, **empty
    )
    rebuilt = len(set((folder / "empty cache").iterdir()) - builds)
    yield (
        "first `verify` of a still, cold cache",
        str(cold),
        f"then with another matrix: {changed}, {rebuilt} new cache entries",
        f"{cold.seconds / changed.seconds:.1f}× as long",
    )
    python = min(run([sys.executable, "-c", "import numpy"], folder).seconds for _ in range(5))
    for arguments in ("--help", "rom gamma -o gamma.coe"):
        best = min((bitisp(arguments, folder) for _ in range(5)), key=lambda cost: cost.seconds)
        baseline = f"importing NumPy: {python:.2f} s"
        yield f"`bitisp {arguments}`", str(best), baseline, f"{best.seconds / python:.1f}× as long"


def scale(frame: Frame, folder: Path) -> Rows:
    write_frame(folder / "8k.png", np.tile(frame, (4, 4, 1)), VIDEO)
    roomy = "--set core.max_width=8192 --set core.max_height=8192"
    small, large = (cached(name, folder, roomy) for name in ("frame.png", "8k.png"))
    ratio = f"{large.seconds / small.seconds:.1f}× as long, for 16× the pixels"
    yield "`verify`, an 8K still, four stages", str(large), f"1080p: {small}", ratio
    short, long = (cached(copies(count), folder) for count in (10, 100))
    ratio = f"{long.megabytes / short.megabytes:.2f}× the memory"
    yield "`verify`, 100 frames, four stages", str(long), f"10 frames: {short}", ratio


PARTS = (
    *(verify, simulation, tiny, still, sweep, startup, scale),
    *(own_model, stress, diagnosis, big_run, engines, camera, large),
)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[1:]) - parts.keys():
        raise SystemExit(f"no benchmark {unknown.pop()}: choose from {', '.join(parts)}")
    name, frame = real_frame()
    print(f"The frame is {name}.\n\n| What | bitisp | Baseline | Ratio |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        write_frame(Path(folder, "frame.png"), frame, VIDEO)
        for part in sys.argv[1:] or parts:
            for row in parts[part](frame, Path(folder)):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
