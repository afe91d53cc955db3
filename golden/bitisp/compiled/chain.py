"""Running a chain on the compiled engine."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from bitisp import strips
from bitisp.compiled.compiler import Compiler, find_compiler, runtime_text
from bitisp.compiled.kernel import Kernel, NotCompiled
from bitisp.errors import BitispError
from bitisp.fixed.numpy_engine import NumpyFixed
from bitisp.resizing_stage import ResizingStage
from bitisp.stage import Stage, size_after
from bitisp.video import Frame, Video

BAND_PIXELS = 1 << 16
"""A thread gets no fewer, nor fewer than 32 rows: it computes its margins again."""
Step = tuple[Stage[Any], Kernel | None]
_pointer, _int = ctypes.c_void_p, ctypes.c_int32


class _Image(ctypes.Structure):
    _fields_ = (
        *(("data", _pointer), ("width", _int), ("height", _int), ("bytes", _int)),
        *((stride, ctypes.c_ssize_t) for stride in ("row", "pixel", "channel")),
    )

    @classmethod
    def of(cls, frame: Frame) -> Any:
        strides = (stride // frame.itemsize for stride in np.atleast_3d(frame).strides)
        return ctypes.byref(cls(frame.ctypes.data, *frame.shape[1::-1], frame.itemsize, *strides))


class _Link(ctypes.Structure):
    _fields_ = ("type", _pointer), ("stage", _pointer), ("bypassed", _int)


def runtime_source() -> str:
    return runtime_text("runtime.h") + runtime_text("runtime.c")


@cache
def _runtime(compiler: Compiler) -> ctypes.CDLL:
    library = compiler.load(runtime_source())
    library.chain_open.restype = _pointer
    library.chain_band.argtypes, library.chain_close.argtypes = [_pointer, _int], [_pointer]
    return library


def thread_count() -> int:
    if text := os.environ.get("BITISP_THREADS"):
        if not text.isdecimal() or not int(text):
            raise BitispError(f"BITISP_THREADS: {text!r} is not a whole number above 0")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class CompiledChain:
    """The kernels of a chain. The state stays in the stages, which each call is given."""

    def __init__(self, stages: Sequence[Stage[Any]]) -> None:
        self.kernels: list[Kernel | None] = []
        self.notes: list[str] = []
        for stage in stages:
            try:
                self.kernels.append(Kernel.of(stage))
            except NotCompiled as cause:
                self.kernels.append(None)
                self.notes.append(f"{stage.name} is not compiled, and runs on NumPy: {cause}")

    def build(self) -> None:
        """Compile what the cache lacks, on all cores."""
        compiler = find_compiler()
        kernels = sorted(filter(None, self.kernels), key=lambda kernel: -len(kernel.source))
        with ThreadPoolExecutor(thread_count()) as pool:
            builds = [pool.submit(getattr, kernel, "address") for kernel in kernels]
            for build in [*builds, pool.submit(_runtime, compiler)]:
                build.result()

    def _steps(self, stages: Sequence[Stage[Any]]) -> list[Step]:
        return [(s, next((k for k in self.kernels if k and k.runs(s)), None)) for s in stages]

    def process(self, stages: Sequence[Stage[Any]], frame: Frame) -> Frame:
        for steps in _fused(self._steps(stages)):
            frame = _run(steps, frame)
        return frame

    def trace(self, stages: Sequence[Stage[Any]], frame: Frame) -> Iterator[tuple[str, Frame]]:
        for stage, kernel in self._steps(stages):
            frame = _run([(stage, kernel)], frame)
            yield stage.name, frame


def _reads_whole_frame(stage: Stage[Any]) -> bool:
    return isinstance(stage, ResizingStage) and not stage.params.bypass


def _fused(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    """The parts of the chain through which rows can pass with no whole frame between stages."""
    start = 0
    for i, ((before, first), (after, second)) in enumerate(pairwise(steps), 1):
        if not (first and second) or before.cropped_pixels or _reads_whole_frame(after):
            yield steps[start:i]
            start = i
    yield steps[start:]


def _run(steps: Sequence[Step], frame: Frame) -> Frame:
    stages, kernels = [stage for stage, _ in steps], [kernel for _, kernel in steps if kernel]
    if kernels and (out := _compiled(stages, kernels, frame)) is not None:
        return out
    for stage in stages:  # also after a fault, which NumPy then puts into words
        frame = strips.checked(stage, frame, NumpyFixed)
    return frame


def _compiled(
    stages: Sequence[Stage[Any]], kernels: Sequence[Kernel], frame: Frame
) -> Frame | None:
    """None if a plugin's value has left its range, or its frame or its bypass is impossible."""
    video, cut = stages[0].input, stages[-1].cropped_pixels
    frame = np.require(frame, video.dtype, "A")
    if _reads_whole_frame(stages[0]) and frame.strides[1] != frame.itemsize:
        planes = np.empty((len(video.channels), *frame.shape[:2]), video.dtype)
        frame, given = np.moveaxis(planes, 0, -1), frame
        _through([], video, given, frame)
    width, height = (side + 2 * cut for side in size_after(stages, *frame.shape[1::-1]))
    if any(stage.margin >= min(width, height) or stage.cannot_pass for stage in stages):
        return None
    out = np.empty(stages[-1].output.shape(width, height), stages[-1].output.dtype)
    memories = [kernel.memory(stage) for kernel, stage in zip(kernels, stages, strict=True)]
    links = [
        _Link(kernel.address, ctypes.addressof(memory), s.params.bypass and not s.has_own_bypass)
        for kernel, memory, s in zip(kernels, memories, stages, strict=True)
    ]
    if _through(links, video, frame, out):
        return None
    for kernel, memory, stage in zip(kernels, memories, stages, strict=True):
        kernel.keep_state(memory, stage)
    return out[cut:-cut, cut:-cut] if cut else out


def _through(links: Sequence[_Link], video: Video, frame: Frame, out: Frame) -> bool:
    """Returns whether there was a fault."""
    runtime, chain = _runtime(find_compiler()), (_Link * len(links))(*links)
    height, width = out.shape[:2]
    bands = max(1, min(thread_count(), height // 32, height * width // BAND_PIXELS))
    images = _Image.of(frame), _Image.of(out)
    run = runtime.chain_open(chain, len(links), video.bits, len(video.channels), *images, bands)
    if not run:
        raise MemoryError
    try:
        with ThreadPoolExecutor(bands) as pool:  # each call lets go of Python's lock
            for band in range(1, bands):
                pool.submit(runtime.chain_band, run, band)
            runtime.chain_band(run, 0)
    finally:
        fault = runtime.chain_close(run)
    return bool(fault)
