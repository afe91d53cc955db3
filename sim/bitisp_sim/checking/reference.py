"""What a design is held against, seen from its ports: the config's stages, or a user's model."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from bitisp import BitispError, Pipeline
from bitisp.video import Frame
from bitisp_sim.checking import user_model
from bitisp_sim.checking.user_model import Model, ModelFile, Process, Wires
from bitisp_sim.run import Run
from bitisp_sim.targets.dut import Dut

Changes = Mapping[str, Any]
"""Nested config keys."""


class Reference:
    def __init__(self, run: Run, model: Model | None = None, engine: str | None = None) -> None:
        self.model, self._run, self._binding = model, run, run.dut.binding
        config = run.dut.config
        if run.tap and run.tap.function:
            if not isinstance(model, ModelFile):
                raise BitispError(f"tap {run.tap.name}: a function needs --model FILE.py:FUNCTION")
            self.model = replace(model, name=run.tap.function)
        elif run.tap:
            config = config.updated({"stages": config.stages[: run.tap.stages]})
        self.pipeline = None if model else Pipeline.for_job(config, run.stimulus.pixels, engine)
        """It is never run, and so stays in its state after reset."""

    def start(self) -> Process:
        """The model after reset."""
        return self.start_changeable()[0]

    def start_changeable(self) -> tuple[Process, Callable[[Dut], None]]:
        """The same, with a way to give it another design's settings between two frames."""
        if not self.model:
            pipeline = self.variant({})
            return self.around(pipeline.process), lambda dut: pipeline.reconfigure(dut.config)
        run, numbers = self._run, dict(self._run.dut.driven.numbers)
        depths = run.watched.depths
        wires = Wires.of_tap(depths) if run.tap else Wires.of_port("output", depths)
        process = user_model.start(self.model, numbers, run.stimulus, wires)

        def cropped(frame: Frame) -> Frame:
            return self._cropped(process(frame))

        return process if run.tap else cropped, lambda dut: numbers.update(dut.driven.numbers)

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
        return frame if self._run.tap else self._cropped(self._binding.output.to_port(frame))

    def around(self, process: Process, fill: str | None = None) -> Process:
        """A chain of stages, from port to port."""
        return lambda frame: self.narrowed(process(self.widened(frame, fill)))

    def _cropped(self, frame: Frame) -> Frame:
        left, top, right, bottom = self._binding.port_map.output.crop
        height, width = frame.shape[:2]
        if left + right >= width or top + bottom >= height:
            raise BitispError(f"output.crop leaves nothing of a frame of {width}x{height}")
        return frame[top : height - bottom, left : width - right]
