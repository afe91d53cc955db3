"""cocotb tests of a core with sync outputs, whose source is faster than its display."""

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge
from protocol_rig import CONFIG, HEIGHT, WIDTH, started, words

test = cocotb.test(timeout_time=20, timeout_unit="ms")


def due(lines):
    """(VSYNC, HSYNC, DE, data) on each clock, from one leading edge of VSYNC to the next."""
    (h_front, h_sync, h_back), (front, sync, back) = CONFIG.core.h_blanking, CONFIG.core.v_blanking
    blank, clocks = [None] * len(lines[0]), []
    for y, line in enumerate([blank] * (sync + back - 1) + lines + [blank] * (front + 1)):
        vsync = int(y < sync)
        clocks += [(vsync, 1, 0, 0)] * h_sync + [(vsync, 0, 0, 0)] * h_back
        clocks += [(vsync, 0, int(word is not None), word or 0) for word in line]
        clocks += [(vsync, 0, 0, 0)] * h_front
    return clocks


async def expect(rig, frames):
    dut = rig.dut
    pins = dut.vid_vsync, dut.vid_hsync, dut.vid_de, dut.vid_data
    for frame in frames:
        for clock, values in enumerate(due(words(rig.model.process(frame), rig.model.output))):
            await FallingEdge(dut.aclk)
            assert tuple(int(pin.value) for pin in pins) == values, clock


@test
async def every_clock_is_as_the_timing_says(dut):
    rig = await started(dut)
    for width, height in ((WIDTH, HEIGHT), (1, 300), (2, 5), (CONFIG.core.max_size[0], 5)):
        height = min(height, CONFIG.core.max_size[1])
        for name, value in (("width", width), ("height", height), ("commit", 1)):
            await rig.write(name, value)
        await rig.committed()
        first, *frames = [rig.scene(width, height) for _ in range(3)]
        for frame in (first, *frames):
            rig.send_frame(frame)
        await RisingEdge(dut.vid_de)
        await RisingEdge(dut.vid_vsync)
        await expect(rig, frames)


@test
async def a_new_width_waits_for_the_last_line(dut):
    rig = await started(dut)
    rig.send_frame(frame := rig.scene())
    await RisingEdge(dut.vid_de)
    await rig.write("width", 2)
    await rig.write("commit", 1)
    await FallingEdge(dut.vid_de)
    shown = []
    while not dut.vid_vsync.value:
        await FallingEdge(dut.aclk)
        shown += [int(dut.vid_data.value)] * int(dut.vid_de.value)
    rest = words(rig.model.process(frame), rig.model.output)[-HEIGHT + 2 :]
    assert shown[-WIDTH * len(rest) :] == [word for line in rest for word in line]
    assert await rig.read("status") == 0


@test
async def a_reset_stops_the_output_and_timing_starts_afresh(dut):
    rig, waits = await started(dut), set()
    for pin in (dut.vid_de, dut.vid_hsync, dut.vid_vsync, dut.vid_de):
        rig.send_frame(rig.scene())
        await RisingEdge(pin)
        await FallingEdge(dut.aclk)
        dut.aresetn.value = 0
        await FallingEdge(dut.aclk)
        assert not any(p.value for p in (dut.vid_de, dut.vid_hsync, dut.vid_vsync, dut.vid_data))
        await rig.reset()
        rig.source.clear()
        await ClockCycles(dut.aclk, 1)
        waited = 0
        while not dut.vid_vsync.value:
            assert not (dut.vid_de.value or dut.s_axis_tready.value)
            await FallingEdge(dut.aclk)
            waited += 1
        waits.add(waited)
    assert len(waits) == 1
