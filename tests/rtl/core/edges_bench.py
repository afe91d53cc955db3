"""cocotb tests of a core with a camera and a bus clock, on clocks of unrelated periods."""

import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, Timer
from cocotbext.axi import AxiResp
from protocol_rig import HEIGHT, REGISTERS, WIDTH, started, words

test = cocotb.test(timeout_time=20, timeout_unit="ms")
BISP = 0x42495350


async def expose(rig, frame, blanking):
    """VSYNC comes at the end of the blanking."""
    dut, lines = rig.dut, words(frame, rig.model.input)
    beats = [(0, 0, 0)] * blanking + [(1, 0, 0), (0, 0, 0)]
    for line in lines:
        beats += [(0, 1, word) for word in line] + [(0, 0, 0)]
    for dut.cam_vsync.value, dut.cam_href.value, dut.cam_data.value in beats:
        await FallingEdge(dut.cam_pclk)
    await FallingEdge(dut.cam_pclk)


async def with_camera(dut):
    dut.cam_href.value = dut.cam_vsync.value = 0
    Clock(dut.cam_pclk, 12, "ns").start()
    rig = await started(dut)
    rig.sink.clear_pause_generator()
    rig.sink.pause = False
    await rig.committed()
    return rig


@test
async def an_overflow_is_an_event_and_the_next_frame_is_right(dut):
    rig = await with_camera(dut)
    await expose(rig, first := rig.scene(), 50)
    await expose(rig, rig.scene(), 10)  # while level is still scanning
    await rig.expect(first)
    assert "overflow" in await rig.take_events()
    await expose(rig, after := rig.scene(), 2000)
    await ClockCycles(dut.aclk, 200)
    lines = [rig.sink.recv_nowait(compact=False) for _ in range(rig.sink.count())]
    assert {len(line.tdata) for line in lines} == {WIDTH} and HEIGHT < len(lines) < 2 * HEIGHT
    assert [[*line.tdata] for line in lines[-HEIGHT:]] == words(
        rig.model.process(after), rig.model.output
    )
    assert "overflow" not in await rig.take_events()


@test
async def a_reset_in_mid_frame_skips_that_frame(dut):
    rig = await with_camera(dut)
    cut = cocotb.start_soon(expose(rig, rig.scene(), 50))
    await ClockCycles(dut.aclk, 100)
    await rig.reset()
    await cut
    await expose(rig, frame := rig.scene(), 2000)
    await rig.expect(frame)
    assert await rig.take_events() <= {"frame_done", "level_updated"}


@test
async def every_access_is_answered_through_resets_of_the_core(dut):
    rig = await with_camera(dut)

    async def resets():
        for _ in range(60):
            await Timer(random.randrange(100, 900), "ns")
            await FallingEdge(dut.aclk)
            dut.aresetn.value = 0
            await ClockCycles(dut.aclk, random.choice([1, 1, 30]), rising=False)
            dut.aresetn.value = 1

    resetting = cocotb.start_soon(resets())
    while not resetting.done():
        name = random.choice(["id", "version"])
        answer = await rig.host.read(REGISTERS[name].address, 4)
        assert int.from_bytes(answer.data, "little") in (REGISTERS[name].reset, 0)
    assert await rig.write("level_black", 7) == AxiResp.OKAY and await rig.read("level_black") == 7


@test
async def a_reset_of_the_bus_leaves_no_stale_answer_or_stray_write(dut):
    rig = await with_camera(dut)
    await rig.write("level_black", 7)
    for wait in range(1, 40):
        if wait % 3:
            rig.host.init_write(REGISTERS["level_white"].address, bytes([200, 0, 0, 0]))
        else:
            rig.host.init_read(REGISTERS["version"].address, 4)
        await ClockCycles(dut.s_axil_aclk, wait)
        dut.s_axil_aresetn.value = 0
        await ClockCycles(dut.s_axil_aclk, 1)
        dut.s_axil_aresetn.value = 1
        await ClockCycles(dut.s_axil_aclk, 1)
        assert [await rig.read(name) for name in ("level_black", "id", "level_black")] == [
            7,
            BISP,
            7,
        ]
