"""The commands that are run again and again while a design is edited, each beside its floor."""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import PIXELS, VIDEO, Rows, best_of, bitisp, cached, copies, run
from bitisp import Pipeline
from bitisp.video import Frame
from bitisp_rtl.emit.design import Design
from bitisp_sim.checking.scoreboard import to_tdata
from bitisp_sim.simulators import verilator
from bitisp_sim.simulators.sources import Sources

STILL_FRAMES = 3
CCM_IN_NUMPY = (
    "import numpy as np;"
    "m = np.array([[860, -253, -95], [-109, 928, -307], [20, -290, 782]], 'i4');"
    "np.save('theirs.npy', np.clip(np.load('8k.npy') @ m.T + 256 >> 9, 0, 1023).astype('u2'))"
)


def _bare_loop(frame: Frame, count: int, folder: Path) -> list[str]:
    """The command that clocks the four stages from memory, once its output has been checked."""
    pipeline = Pipeline()
    design = Design(pipeline.config)
    sources = Sources({"core.v": design.logic, "values.v": design.values.verilog()})
    loop = Path(__file__).with_name("bare_loop.cpp")
    program, *_ = verilator.build_program(sources, ["--top", design.top], loop)
    to_tdata(frame, VIDEO, "gbr").astype(np.uint32).tofile(folder / "frame.bin")
    command = [str(program), "frame.bin", str(count)]
    checksum = sum(to_tdata(pipeline.process(frame), VIDEO, "gbr").sum() for _ in range(count))
    if int(run(command, folder).output.split()[1]) != checksum:
        raise SystemExit("the bare loop's output is not the model's")
    return command


def simulation(frame: Frame, folder: Path) -> Rows:
    count = 10
    bare = run(_bare_loop(frame, count, folder), folder)
    ours = cached(f"{copies(count)} --stalls 0", folder)
    seconds = json.loads(ours.output)["simulate_seconds"], float(bare.output.split()[0])
    rate, theirs = (count * PIXELS / each for each in seconds)
    yield (
        "simulation alone, four stages, no stalls",
        f"{rate / 1e6:.2f} Mpx/s, {ours.megabytes:.0f} MB",
        f"bare C++ loop: {theirs / 1e6:.2f} Mpx/s, {bare.megabytes:.0f} MB",
        f"{rate / theirs:.2f}×",
    )


def tiny(frame: Frame, folder: Path) -> Rows:
    commands = "verify --size 8x8", "rom gamma -o gamma.coe"
    ours, rom = best_of(7, *(lambda each=each: bitisp(each, folder) for each in commands))
    yield "`verify --size 8x8`, four stages", str(ours), f"`rom gamma`: {rom}", ours.against(rom)


def still(frame: Frame, folder: Path) -> Rows:
    loop = _bare_loop(frame, STILL_FRAMES, folder)
    ours, bare = best_of(3, lambda: cached("frame.png", folder), lambda: run(loop, folder))
    yield "`verify`, one still, four stages", str(ours), f"bare loop: {bare}", ours.against(bare)


def big_run(frame: Frame, folder: Path) -> Rows:
    np.save(folder / "8k.npy", big := np.tile(frame, (4, 4, 1)))
    ours, theirs = best_of(
        5,
        lambda: bitisp("run 8k.npy --stage ccm -o ours.npy", folder),
        lambda: run([sys.executable, "-c", CCM_IN_NUMPY], folder),
    )
    if not np.array_equal(np.load(folder / "ours.npy"), np.load(folder / "theirs.npy")):
        raise SystemExit("the line of NumPy does not give the model's picture")
    yield (
        f"`run`, ccm, an 8K .npy of {big.nbytes / 1e6:.0f} MB",
        str(ours),
        f"one line of NumPy: {theirs}",
        f"{theirs.seconds / ours.seconds:.1f}× as fast",
    )


def sweep(frame: Frame, folder: Path) -> Rows:
    for stages in ("ccm", "saturation", "tone,ccm,saturation,gamma,lut3d,ycbcr"):
        yield _sweep(stages, folder)


def _sweep(stage: str, folder: Path) -> tuple[str, ...]:
    options = f"--stage {stage} --set bits=8"
    two, one = best_of(
        2, *(lambda n=n: cached(f"--exhaustive --jobs {n}", folder, options) for n in (2, 1))
    )
    if len({json.loads(each.output)["pixels"] for each in (one, two)}) != 1:
        raise SystemExit("the parts of the sweep do not add up")
    ratio = f"{one.seconds / two.seconds:.2f}× as fast"
    return f"`verify --exhaustive --jobs 2`, {stage}, 8 bits", str(two), f"one job: {one}", ratio
