"""More cocotb tests of the core of edges_bench.py: all else that crosses between its clocks."""

import random

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer
from cocotbext.axi import AxiResp
from edges_bench import BISP, expose, with_camera
from protocol_rig import REGISTERS, WIDTH, pauses, words

test = cocotb.test(timeout_time=20, timeout_unit="ms")


@test
async def the_interrupt_crosses_to_the_bus(dut):
    rig = await with_camera(dut)
    frame_done = REGISTERS["events"].mask("frame_done")
    await rig.write("irq_enable", frame_done)
    assert dut.irq.value == 0
    await expose(rig, frame := rig.scene(), 50)
    await rig.expect(frame)
    await Timer(200, "ns")
    assert dut.irq.value == 1
    await rig.write("events", frame_done)
    await Timer(200, "ns")
    assert dut.irq.value == 0


@test
async def reads_and_writes_take_turns_at_any_pace(dut):
    rig = await with_camera(dut)
    writing, reading = rig.host.write_if, rig.host.read_if
    channels = writing.aw_channel, writing.w_channel, writing.b_channel
    for rest in (0, 0.5, 0.97):
        for channel in (*channels, reading.ar_channel, reading.r_channel):
            channel.set_pause_generator(pauses(rest))
        names = random.choices(["id", "version", "shape", "max_width"], k=12)
        values = [random.choice([random.randrange(256), 1 << 31]) for _ in names]
        reads = [cocotb.start_soon(rig.read(name)) for name in names]
        writes = [cocotb.start_soon(rig.write("level_low", value)) for value in values]
        answers = [await write for write in writes[:3]]
        assert rest or (reads[0].done() and not reads[-1].done()), "one side was starved"
        answers += [await write for write in writes[3:]]
        assert answers == [AxiResp.OKAY if value < 256 else AxiResp.SLVERR for value in values]
        assert [await read for read in reads] == [REGISTERS[name].reset for name in names]
        assert await rig.read("level_low") == [value for value in values if value < 256][-1]


@test
async def no_answer_or_interrupt_outlasts_a_reset_of_the_bus(dut):
    rig = await with_camera(dut)
    await rig.write("irq_enable", REGISTERS["events"].mask("committed"))
    await rig.write("commit", 1)
    await rig.committed()
    rig.host.write_if.b_channel.pause = rig.host.read_if.r_channel.pause = True
    flags = [dut.s_axil_bvalid, dut.s_axil_rvalid, dut.s_axil_awready, dut.s_axil_arready, dut.irq]
    for waiting in flags[:2]:
        if waiting is dut.s_axil_bvalid:
            rig.host.init_write(REGISTERS["level_low"].address, bytes(4))
        else:
            rig.host.init_read(REGISTERS["id"].address, 4)
        await Timer(2, "us")
        assert waiting.value == dut.irq.value == 1
        await FallingEdge(dut.s_axil_aclk)
        dut.s_axil_aresetn.value = 0
        await FallingEdge(dut.s_axil_aclk)
        assert not any(flag.value for flag in flags)
        dut.s_axil_aresetn.value = 1
        await ClockCycles(dut.s_axil_aclk, 2)


@test
async def the_crossing_stays_down_for_its_whole_time_after_either_reset(dut):
    """The core's side gets 12 clocks to drop an access. The bus's side then takes 7 of its own."""
    rig = await with_camera(dut)
    sides = (dut.aclk, dut.aresetn), (dut.s_axil_aclk, dut.s_axil_aresetn)

    async def edges(clock, count):
        await Timer(1, "ns")  # an edge of the other clock at this very time does not count
        await ClockCycles(clock, count)

    async def read_once_down():
        await ClockCycles(dut.s_axil_aclk, 3)
        return await rig.read("id")

    async def accepted():
        await RisingEdge(dut.s_axil_arready)

    for length in (1, 1, 1, 2, 20):
        for clock, reset in sides:
            await Timer(random.randrange(100, 400), "ns")
            await FallingEdge(clock)
            reset.value = 0
            await ClockCycles(clock, length, rising=False)
            reset.value = 1
            reading, acceptance = map(cocotb.start_soon, (read_once_down(), accepted()))
            await RisingEdge(clock)
            await edges(dut.aclk, 12)
            await edges(dut.s_axil_aclk, 6)
            await FallingEdge(dut.s_axil_aclk)
            assert not acceptance.done()
            await FallingEdge(dut.s_axil_aclk)
            assert acceptance.done() and await reading == BISP


@test
async def the_fifo_holds_its_depth_and_no_more(dut):
    """The sink stops for so many clocks, at each place of the FIFO's pointers in turn."""
    rig, lost = await with_camera(dut), {}
    await rig.write("level_bypass", 1)
    await rig.write("commit", 1)
    await rig.committed()
    await ClockCycles(dut.aclk, 500)
    for clocks in range(10, 70, 2):
        rig.sink.pause = True
        exposure = cocotb.start_soon(expose(rig, frame := rig.scene(), 2))
        await ClockCycles(dut.aclk, clocks)
        rig.sink.pause = False
        await exposure
        await ClockCycles(dut.aclk, 500)
        lines = [[*rig.sink.recv_nowait().tdata] for _ in range(rig.sink.count())]
        events, due = await rig.take_events(), words(frame, rig.model.input)
        lost[clocks] = "overflow" in events
        assert (lines != due) == lost[clocks] and "frame_done" in events
        assert lines[0] == due[0] and {len(line) for line in lines} == {WIDTH}
    assert [*lost.values()] == sorted(lost.values())
    assert not lost[24] and lost[68]  # 16 beats have come after 24 clocks
