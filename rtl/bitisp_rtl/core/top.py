"""The core: guard, stages and control, behind AXI4-Stream Video and AXI4-Lite."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bitisp import Config
from bitisp.video import Video
from bitisp_rtl.core.bus import AXI_LITE
from bitisp_rtl.core.commit import Committer
from bitisp_rtl.core.control import Control
from bitisp_rtl.core.guard import FrameGuard
from bitisp_rtl.core.registers import STREAM_ERRORS, RegisterMap
from bitisp_rtl.core.tdata import channel_offsets, tdata_bits
from bitisp_rtl.core.twins import twin_of
from bitisp_rtl.values import Values


def _video_port(video: Video, lanes: int) -> wiring.Signature:
    flags = {name: Out(1) for name in ("tuser", "tlast", "tvalid")}
    return wiring.Signature({"tdata": Out(tdata_bits(video, lanes)), **flags, "tready": In(1)})


class Core(wiring.Component):
    """A camera pipeline: the guard, the stages in order, and what controls them.

    Its Verilog ports are its members' paths, joined by underscores.
    """

    def __init__(self, config: Config, values: Values) -> None:
        self._core, self._values = config.core, values
        self._lanes = config.core.pixels_per_clock
        self.registers = RegisterMap(config)
        self.stages = [twin_of(s)(s, config.core, values) for s in config.build_stages()]
        for stage in self.stages[:-1]:
            stage.is_last = False
        members = {
            "aclk": In(1),
            "aresetn": In(1),
            "s_axis": In(_video_port(self.stages[0].model.input, self._lanes)),
            "m_axis": Out(_video_port(self.stages[-1].model.output, self._lanes)),
            "stream_errors": Out(len(STREAM_ERRORS)),
            "frame_done": Out(1),
            "frame_broken": Out(1),
        }
        if config.core.bus:
            members |= {"s_axil": Out(AXI_LITE), "irq": Out(1)}
        self._statistics: dict[str, Value] = {}
        for stage in self.stages:
            name = stage.model.name
            for statistic in stage.model.statistics:
                self._statistics[f"{name}_{statistic}"] = getattr(stage.statistics, statistic)
            if stage.model.statistics:
                self._statistics[f"{name}_updated"] = stage.updated
        super().__init__(members | {name: Out(len(v)) for name, v in self._statistics.items()})

    def elaborate(self, platform: None) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]

        m.submodules.guard = guard = FrameGuard(
            self.stages[0].model.input, self._core.max_size, self._lanes
        )
        m.submodules.committer = committer = Committer()
        for stage in self.stages:
            m.submodules[stage.model.name] = stage
            m.d.comb += stage.applied.eq(committer.applied)
        chain: list[Any] = [guard, *self.stages]
        for source, sink in pairwise(chain):
            wiring.connect(m, source.o, sink.i)
        self._connect_video(m, guard.i, self.stages[-1].o, committer.open)
        m.d.sync += committer.idle.eq(Cat(block.idle for block in chain).all())
        m.d.comb += [guard.open.eq(committer.open), self.stream_errors.eq(guard.errors)]
        m.d.comb += [getattr(self, name).eq(value) for name, value in self._statistics.items()]

        settings = self._settings(m, committer, guard)
        m.d.comb += [guard.width.eq(settings["width"]), guard.height.eq(settings["height"])]
        for stage in self.stages:
            if stage.knows_size:
                m.d.comb += [stage.width.eq(guard.width), stage.height.eq(guard.height)]
            for name in stage.model.settings:
                m.d.comb += getattr(stage.settings, name).eq(settings[f"{stage.model.name}_{name}"])
        return m

    def _connect_video(self, m: Module, first: Any, last: Any, opened: Value) -> None:
        source, sink = self.s_axis, self.m_axis
        booted = Signal()  # until then, a pixel that was taken would be lost
        m.d.sync += booted.eq(booted | opened)
        m.d.comb += [
            first.valid.eq(source.tvalid & booted),
            source.tready.eq(first.ready & booted & self.aresetn),
            first.payload.flags.sof.eq(source.tuser),
            first.payload.flags.eol.eq(source.tlast),
            sink.tvalid.eq(last.valid),
            last.ready.eq(sink.tready),
            sink.tuser.eq(last.payload.flags.sof),
            sink.tlast.eq(last.payload.flags.eol),
        ]
        leaving = last.valid & last.ready & last.payload.flags.eof
        m.d.sync += self.frame_done.eq(leaving)
        m.d.sync += self.frame_broken.eq(leaving & last.payload.flags.broken)
        order = self._core.channel_order
        for i, low in enumerate(channel_offsets(self.stages[0].model.input, order, self._lanes)):
            m.d.comb += first.payload.channels[i].eq(source.tdata[low:])
        video = self.stages[-1].model.output
        for i, low in enumerate(channel_offsets(video, order, self._lanes)):
            m.d.comb += sink.tdata[low : low + video.bits].eq(last.payload.channels[i])

    def _settings(self, m: Module, committer: Committer, guard: FrameGuard) -> Mapping[str, Value]:
        """The value of each setting: a register on the bus, or without one a constant."""
        if not self._core.bus:
            words = {r.name: r.word for r in self.registers if r.kind == "setting"}
            return self._values.defaults(m, words)
        control = Control(self.registers, self._values, self.stages, committer)
        m.submodules.control = control
        wiring.connect(m, control.bus.axi, wiring.flipped(self.s_axil))
        m.d.comb += guard.abort.eq(control.abort)
        errors = dict(zip(STREAM_ERRORS, self.stream_errors, strict=True))
        m.d.comb += self.irq.eq(
            control.interrupt({"frame_done": self.frame_done, **errors, **self._statistics})
        )
        return control.settings
