"""What a design is held against, seen from its ports: the config's stages, or a user's model."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bitisp import BitispError, Pipeline
from bitisp.video import Frame
from bitisp_sim.checking import user_model
from bitisp_sim.checking.user_model import Model, Process
from bitisp_sim.simulation import Run

Changes = Mapping[str, Any]
"""Nested config keys."""


class Reference:
    def __init__(self, run: Run, model: Model | None = None, engine: str = "numpy") -> None:
        self.model, self._run, self._binding = model, run, run.dut.binding
        config = run.dut.config
        if run.tap is not None:
            config = config.updated({"stages": config.stages[: run.tap + 1]})
        self.pipeline = None if model else Pipeline(config, engine=engine)
        """It is never run, and so stays in its state after reset."""

    def start(self) -> Process:
        """The model after reset."""
        if not self.model:
            return self.around(self.variant({}).process)
        dut = self._run.dut
        process = user_model.start(
            self.model, dut.driven.numbers, self._run.stimulus, dut.binding.output.depths
        )
        return lambda frame: self._cropped(process(frame))

    def variant(self, changes: Changes) -> Pipeline:
        """The stages after reset, with some keys changed. Only what they touch is built again."""
        assert self.pipeline
        pipeline, video = copy.copy(self.pipeline), self.pipeline.input
        if "pattern" in changes:
            video = replace(video, pattern=changes["pattern"])
        pipeline.stages = []
        for stage in self.pipeline.stages:
            if stage.name in changes or stage.input != video:
                stage = stage.with_keys(changes.get(stage.name, {}), video)
            stage = copy.copy(stage)
            stage.measured, video = {}, stage.output
            pipeline.stages.append(stage)
        return pipeline

    def widened(self, frame: Frame, fill: str | None = None) -> Frame:
        """What the first stage gets for a frame at the input port."""
        return self._binding.input.from_port(frame, fill or self._binding.port_map.input.fill)

    def narrowed(self, frame: Frame) -> Frame:
        """What the output port gives for a frame from the last stage."""
        tapped = self._run.tap is not None
        return frame if tapped else self._cropped(self._binding.output.to_port(frame))

    def around(self, process: Process, fill: str | None = None) -> Process:
        """A chain of stages, from port to port."""
        return lambda frame: self.narrowed(process(self.widened(frame, fill)))

    def _cropped(self, frame: Frame) -> Frame:
        left, top, right, bottom = self._binding.port_map.output.crop
        height, width = frame.shape[:2]
        if left + right >= width or top + bottom >= height:
            raise BitispError(f"output.crop leaves nothing of a frame of {width}x{height}")
        return frame[top : height - bottom, left : width - right]
