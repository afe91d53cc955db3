"""The golden model of a whole chain."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from bitisp.config import Config, load_config
from bitisp.errors import BitispError
from bitisp.fixed import Engine, load_engine
from bitisp.stage import size_after
from bitisp.strips import STRIP_PIXELS, checked
from bitisp.video import Frame, Video

if TYPE_CHECKING:
    from bitisp.compiled.chain import CompiledChain

SMALL_JOB = 1 << 20
"""Fewer pixels take NumPy less time than it takes to record the stages."""


class Pipeline:
    """A chain of stages, with the state that carries from one frame to the next.

    >>> pipeline = Pipeline(load_config(overrides=["bits=8", "stages=['gamma']"]))
    >>> pipeline.process([[[0, 128, 255]]]).tolist()
    [[[0, 187, 255]]]
    """

    def __init__(self, config: Config | None = None, *, engine: str | Engine = "numpy") -> None:
        self.config = config or load_config()
        self.stages = self.config.build_stages()
        self.engine = engine if isinstance(engine, str) else "numpy"
        own = "numpy" if engine == "c" else engine
        self._fx = load_engine(own) if isinstance(own, str) else own
        self.is_settling = False
        """Set while a still passes for any but the last time."""
        self._compile()

    @classmethod
    def for_job(cls, config: Config, pixels: int, engine: str | None = None) -> Self:
        """With no `engine`, on whichever is quicker for so many pixels, compilation included."""
        pipeline = cls(config, engine=engine or "numpy")
        if not engine and pixels >= SMALL_JOB:
            from bitisp.compiled import chain, costs

            with suppress(BitispError):  # there is no compiler, or no cache
                if costs.pays(compiled := chain.CompiledChain(pipeline.stages), pixels):
                    compiled.build()
                    pipeline.engine, pipeline._compiled = "c", compiled
        return pipeline

    def _compile(self) -> None:
        self._compiled: CompiledChain | None = None
        if self.engine == "c":
            from bitisp.compiled import chain

            self._compiled = chain.CompiledChain(self.stages)
            self._compiled.build()

    @property
    def notes(self) -> list[str]:
        """Which stages the engine c leaves to NumPy, and why."""
        return self._compiled.notes if self._compiled else []

    @property
    def input(self) -> Video:
        return self.stages[0].input

    @property
    def output(self) -> Video:
        return self.stages[-1].output

    @property
    def settling_frames(self) -> int:
        """How often a still picture must pass for the last pass to be the settled output."""
        return 1 + sum(stage.adapts and not stage.params.bypass for stage in self.stages)

    @property
    def statistics(self) -> dict[str, int]:
        """Raw statistics after the last frame, such as "level_alpha" and "awb_gain_r"."""
        return {
            f"{stage.name}_{name}": value
            for stage in self.stages
            for name, value in stage.readings().items()
        }

    def process(self, frame: ArrayLike) -> Frame:
        """The output for the next frame of a video, under the controls set by those before it."""
        if self._compiled:
            return self._compiled.process(self.stages, self.check(frame))
        for _, output in self.trace(frame):  # noqa: B007 - only the last is kept
            pass
        return output

    def process_still(self, frame: ArrayLike) -> Frame:
        """The output for a picture that is repeated until every loop has settled."""
        with self._settled_on(frame):
            return self.process(frame)

    def trace_still(self, frame: ArrayLike) -> Iterator[tuple[str, Frame]]:
        """Like `process_still`, but yields each stage's name and output in turn."""
        with self._settled_on(frame):
            yield from self.trace(frame)

    @contextmanager
    def _settled_on(self, still: ArrayLike) -> Iterator[None]:
        """All passes but the last."""
        try:
            for stage in self.stages:
                stage.sees_a_still = True
            self.is_settling = True
            for _ in range(self.settling_frames - 1):
                self.process(still)
            self.is_settling = False
            yield
        finally:
            self.is_settling = False
            for stage in self.stages:
                stage.sees_a_still = False

    def process_in_bands(self, frame: Frame) -> Iterator[Frame]:
        """`process_still`, from the top down. Where no pixel depends on another, none is held."""
        if not all(stage.is_pointwise for stage in self.stages):
            yield self.process_still(frame)
            return
        rows = 2 * max(1, STRIP_PIXELS * (16 if self._compiled else 1) // (2 * frame.shape[1]))
        bands = (frame[top : top + rows] for top in range(0, len(frame), rows))
        # The engine c has threads of its own, and a plugin may not bear them.
        if self._compiled or not all(stage.is_built_in for stage in self.stages):
            yield from map(self.process, bands)
            return
        threads = min(4, os.cpu_count() or 1)
        with ThreadPoolExecutor(threads) as pool:
            ahead: deque[Future[Frame]] = deque()
            for band in bands:
                ahead.append(pool.submit(self.process, band))
                if len(ahead) > threads:
                    yield ahead.popleft().result()
            yield from (band.result() for band in ahead)

    def trace(self, frame: ArrayLike) -> Iterator[tuple[str, Frame]]:
        """Like `process`, but yields each stage's name and output in turn."""
        codes = self.check(frame)
        if self._compiled:
            yield from self._compiled.trace(self.stages, codes)
            return
        for stage in self.stages:
            codes = checked(stage, codes, self._fx)
            yield stage.name, codes

    def reconfigure(self, config: Config) -> None:
        """Take new settings between two frames, keeping the statistics, as a commit does."""
        # Statistics in codes of another depth would mean nothing.
        measured = {(s.name, s.type_name, s.input.bits): s.measured for s in self.stages}
        self.config, self.stages = config, config.build_stages()
        for stage in self.stages:
            stage.measured = measured.get((stage.name, stage.type_name, stage.input.bits), {})
        self._compile()

    def output_size(self, width: int, height: int) -> tuple[int, int]:
        """The width and height that come out, or an error if the frame is too small."""
        return size_after(self.stages, width, height)

    def check(self, frame: ArrayLike) -> Frame:
        """`frame` as an array of codes, or an error if this chain cannot take it."""
        codes, video = np.asarray(frame), self.input
        if codes.ndim < 2 or codes.shape != video.shape(*codes.shape[1::-1]) or not codes.size:
            layout = "(height, width)" if video.kind == "bayer" else "(height, width, 3)"
            raise BitispError(f"a {video} frame has the shape {layout}, not {codes.shape}")
        if codes.dtype.kind not in "iu":
            raise BitispError(f"a frame holds integer codes, not {codes.dtype}")
        if codes.max() > video.full_scale or (codes.dtype.kind == "i" and codes.min() < 0):
            raise BitispError(
                f"{video} codes run from 0 to {video.full_scale}, "
                f"but the frame has {codes.min()} to {codes.max()}"
            )
        self.output_size(codes.shape[1], codes.shape[0])
        return codes.astype(video.dtype, copy=False)
