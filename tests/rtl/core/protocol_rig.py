"""The core on its pins, with cocotbext-axi on all three buses and the model beside it."""

import itertools
import json
import os
import random
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

from bitisp import Config, Pipeline
from bitisp_rtl import RegisterMap

FOLDER = Path(os.environ["BITISP_RUN"])
CONFIG = Config.from_dict(json.loads((FOLDER / "config.json").read_text()))
REGISTERS = RegisterMap(CONFIG)
WIDTH, HEIGHT = CONFIG.core.width, CONFIG.core.height
LANES = CONFIG.core.pixels_per_clock
BEATS = WIDTH // LANES


def words(frame, video):
    """TDATA as UG934 has it: G, B, R from the lowest bit, or Y, Cb, Cr; pixel 0 lowest."""
    ordered = frame[..., [1, 2, 0]] if video.kind == "rgb" else frame
    beats = ordered.reshape(len(frame), frame.shape[1] // LANES, -1).tolist()
    return [[sum(v << i * video.bits for i, v in enumerate(b)) for b in line] for line in beats]


def pauses(share):
    return (random.random() < share for _ in itertools.count())


class Rig:
    def __init__(self, dut):
        self.dut, self.model, self.rng = dut, Pipeline(CONFIG), np.random.default_rng(1)
        self.measured = set(self.model.statistics.items())
        """Every value that the model's statistics have had after a frame that was expected."""
        dut.aresetn.value = 0
        Clock(dut.aclk, 10, "ns").start()
        clocking = dut.aclk, dut.aresetn, False
        if "camera" not in CONFIG.core.edges:
            stream = AxiStreamBus.from_prefix(dut, "s_axis")
            self.source = AxiStreamSource(stream, *clocking, byte_lanes=1)
            self.source.set_pause_generator(pauses(0.2))
        if "sync" not in CONFIG.core.edges:
            stream = AxiStreamBus.from_prefix(dut, "m_axis")
            self.sink = AxiStreamSink(stream, *clocking, byte_lanes=1)
            self.sink.set_pause_generator(pauses(0.3))
        if "bus-clock" in CONFIG.core.edges:
            dut.s_axil_aresetn.value = 0
            Clock(dut.s_axil_aclk, int(os.environ["BUS_PERIOD"]), "ns").start()
            clocking = dut.s_axil_aclk, dut.s_axil_aresetn, False
        self.host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), *clocking)

    async def reset(self):
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 2)
        self.dut.aresetn.value = 1
        self.model = Pipeline(CONFIG)
        if "sync" not in CONFIG.core.edges:
            self.sink.clear()
        await RisingEdge(self.dut.aclk)

    async def read(self, name):
        answer = await self.host.read(REGISTERS[name].address, 4)
        assert answer.resp == AxiResp.OKAY
        return int.from_bytes(answer.data, "little")

    async def write(self, register, value):
        address = REGISTERS[register].address if isinstance(register, str) else register
        return (await self.host.write(address, value.to_bytes(4, "little"))).resp

    async def take_events(self):
        events = await self.read("events")
        await self.write("events", events)
        return {field.name for field in REGISTERS["events"].fields if field.of(events)}

    async def configure(self, config, *, rest=0):
        for address, value in RegisterMap(config).writes():
            assert await self.write(address, value) == AxiResp.OKAY
            if rest and random.random() < 0.01:
                await ClockCycles(self.dut.aclk, random.randrange(1, rest))

    async def committed(self):
        while await self.read("status"):
            pass

    def scene(self, width=WIDTH, height=HEIGHT):
        """Noise with a range and a cast of its own, so that each frame's statistics differ."""
        video = self.model.input
        scale = self.rng.uniform(0.3, 1, 3) * video.full_scale
        frame = (self.rng.uniform(self.rng.uniform(0, 0.3), 1, (height, width, 3)) * scale).astype(
            np.uint16
        )
        return frame[..., 0] if video.kind == "bayer" else frame

    def send(self, lines, *, start=True):
        for y, line in enumerate(lines):
            self.source.send_nowait(AxiStreamFrame(line, tuser=[int(start and y == 0), 0]))

    def send_frame(self, frame):
        self.send(words(frame, self.model.input))

    async def receive(self, height=HEIGHT):
        lines = [await self.sink.recv(compact=False) for _ in range(height)]
        starts = [flag for line in lines for flag in line.tuser]
        assert starts == [1] + [0] * (len(starts) - 1)
        return [list(line.tdata) for line in lines]

    async def expect(self, frame):
        assert await self.receive(len(frame)) == words(self.model.process(frame), self.model.output)
        self.measured |= self.model.statistics.items()

    async def pass_frame(self, *size):
        self.send_frame(frame := self.scene(*size))
        await self.expect(frame)

    def watch_frame_ends(self):
        """A list that gains `frame_broken` at each frame's end from now on."""
        marked = []

        async def watch():
            while True:
                await RisingEdge(self.dut.aclk)
                if self.dut.frame_done.value:
                    marked.append(int(self.dut.frame_broken.value))

        cocotb.start_soon(watch())
        return marked

    def watch_statistics(self):
        """From now on, `shown` has every value that their ports have had."""
        self.shown = set()

        async def watch(name):
            port = getattr(self.dut, name)
            while True:
                self.shown.add((name, int(port.value)))
                await port.value_change

        for name in self.model.statistics:
            cocotb.start_soon(watch(name))

    async def check_statistics(self):
        await ClockCycles(
            self.dut.aclk, (1 << min(CONFIG.bits, 12)) + 600 + 2400 * ("meter" in CONFIG.stages)
        )
        for name, value in self.model.statistics.items():
            if "_sum_" in name:
                assert (
                    await self.read(f"{name}_low") | await self.read(f"{name}_high") << 32 == value
                )
            else:
                assert await self.read(name) == value, name


async def started(dut):
    rig = Rig(dut)
    await rig.reset()
    if "bus-clock" in CONFIG.core.edges:
        await ClockCycles(dut.s_axil_aclk, 2)
        dut.s_axil_aresetn.value = 1
        await ClockCycles(dut.s_axil_aclk, 1)
    return rig
