"""The usual way to test a video block with cocotb: cocotbext-axi moves each pixel."""

import os
import time
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


@cocotb.test()
async def stream_lines(dut):
    folder = Path(os.environ["BITISP_RUN"])
    lines, expected = np.load(folder / "lines.npy").tolist()
    Clock(dut.aclk, 10, "ns").start()
    dut.aresetn.value = dut.s_axil_awvalid.value = dut.s_axil_arvalid.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, byte_lanes=1)

    start = time.perf_counter()
    for y, line in enumerate(lines):
        source.send_nowait(AxiStreamFrame(line, tuser=[int(y == 0), 0]))
    for line in expected:
        assert list((await sink.recv()).tdata) == line
    (folder / "seconds.txt").write_text(str(time.perf_counter() - start))
