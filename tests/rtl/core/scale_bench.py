"""cocotb tests of a core for frames of 40x18 that ends with scale and sharpen."""

import cocotb
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiResp
from protocol_rig import CONFIG, HEIGHT, LANES, WIDTH, started, words

test = cocotb.test(timeout_time=5, timeout_unit="ms")


async def commit(rig, width, height):
    await rig.committed()
    assert await rig.write("scale_width", width) == AxiResp.OKAY
    assert await rig.write("scale_height", height) == AxiResp.OKAY
    await rig.write("commit", 1)


async def expect(rig, frame, width, height):
    rig.model.reconfigure(CONFIG.updated({"scale": {"width": width, "height": height}}))
    assert await rig.receive(height) == words(rig.model.process(frame), rig.model.output)


@test
async def a_frame_may_break_off_at_any_line(dut):
    rig = await started(dut)
    marked = rig.watch_frame_ends()
    await commit(rig, 12, 5)
    for count in range(1, HEIGHT):
        marked.clear()
        rig.send(words(rig.scene(), rig.model.input)[:count])  # the guard adds a line to these
        rig.send_frame(frame := rig.scene())
        if lines := (count + 1) * 5 // HEIGHT:
            assert {len(line) for line in await rig.receive(lines)} == {12 // LANES}
        await expect(rig, frame, 12, 5)
        await rig.take_events()
        assert marked == ([1, 0] if lines else [0])


@test
async def the_size_changes_while_the_next_frame_waits(dut):
    rig, size = await started(dut), (WIDTH, HEIGHT)
    await commit(rig, *size)
    await rig.committed()
    for new in ((28, 7), (8, 17), (40, 3), (36, 18)):
        for frame in (frames := [rig.scene(), rig.scene()]):
            rig.send_frame(frame)
        await RisingEdge(dut.m_axis_tvalid)
        rig.sink.clear_pause_generator()
        rig.sink.pause = True
        await commit(rig, *new)
        rig.sink.pause = False
        await expect(rig, frames[0], *size)
        await expect(rig, frames[1], *new)
        size = new


@test
async def a_side_that_is_out_of_range_is_not_applied(dut):
    rig = await started(dut)
    for wrong in (0, 4, WIDTH + 4, *((1 << bit) + 20 for bit in range(6, 15))):
        await commit(rig, wrong, 9)
        rig.send_frame(frame := rig.scene())
        await expect(rig, frame, WIDTH, 9)
    for wrong in (0, 2, HEIGHT + 1, *((1 << bit) + 9 for bit in range(5, 15))):
        await commit(rig, 20, wrong)
        rig.send_frame(frame := rig.scene())
        await expect(rig, frame, 20, HEIGHT)
    await rig.write("height", 8)
    await commit(rig, 20, 1)  # in range, but too low for sharpen
    rig.send_frame(frame := rig.scene(WIDTH, 8))
    await expect(rig, frame, 20, 8)
