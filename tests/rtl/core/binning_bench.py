"""cocotb tests of binning and sharpen at 4 pixels a clock, on sizes that a config would refuse."""

import os
from pathlib import Path

import cocotb

from bitisp import load_plugin

load_plugin(Path(os.environ["BITISP_RUN"], "binning.py"))

from protocol_rig import CONFIG, started, words  # noqa: E402 - its config names the plugin

test = cocotb.test(timeout_time=5, timeout_unit="ms")


@test
async def any_size_over_the_bus_gives_whole_frames(dut):
    rig = await started(dut)
    for width, height, used in ((20, 9, 16), (4, 8, None), (16, 3, None), (8, 5, 8)):
        await rig.write("width", width)
        await rig.write("height", height)
        await rig.write("commit", 1)
        await rig.committed()
        rig.model.reconfigure(CONFIG.updated({"binning": {"bypass": not used}}))
        for frame in (frames := [rig.scene(width, height) for _ in range(2)]):
            rig.send_frame(frame)
        for frame in frames:
            due = rig.model.process(frame[:, :used])
            assert await rig.receive(len(due)) == words(due, rig.model.output)
