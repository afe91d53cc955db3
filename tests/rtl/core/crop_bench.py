"""cocotb tests of a core that starts with crop, whose margins are 2, 4, 2 and 3."""

import cocotb
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiResp
from protocol_rig import CONFIG, HEIGHT, LANES, REGISTERS, WIDTH, started, words

test = cocotb.test(timeout_time=5, timeout_unit="ms")


async def pass_frame(rig):
    rig.send_frame(frame := rig.scene())
    due = rig.model.process(frame)
    assert await rig.receive(len(due)) == words(due, rig.model.output)


@test
async def a_frame_may_break_above_within_or_below_the_window(dut):
    rig = await started(dut)
    for count in range(1, HEIGHT):
        rig.send(words(rig.scene(), rig.model.input)[:count])  # the guard adds a line to these
        rig.send_frame(frame := rig.scene())
        if kept := min(count + 1, HEIGHT - 3) - 2:
            assert {len(line) for line in await rig.receive(kept)} == {(WIDTH - 6) // LANES}
        assert await rig.receive(HEIGHT - 5) == words(rig.model.process(frame), rig.model.output)


@test
async def margins_change_by_a_commit_and_never_leave_too_little(dut):
    rig = await started(dut)
    assert await rig.write("crop_left", 1) == AxiResp.SLVERR
    for right, across in ((8, (2, 8)), (WIDTH - 4, (0, 0)), (0, (2, 0))):
        await rig.committed()
        await rig.write("crop_right", right)
        await rig.write("commit", 1)
        rig.model.reconfigure(CONFIG.updated({"crop": {"left": across[0], "right": across[1]}}))
        await ClockCycles(dut.aclk, 3)
        await pass_frame(rig)


@test
async def margins_far_beyond_the_frame_are_not_applied(dut):
    rig = await started(dut)
    for sides in (("left", "right"), ("top", "bottom")):
        rig.model.reconfigure(CONFIG.updated({"crop": dict.fromkeys(sides, 0)}))
        most = REGISTERS[f"crop_{sides[0]}"].limits[1]
        far = [1 << bit for bit in range(WIDTH.bit_length(), most.bit_length())]
        pairs = [(most, most), *((2, n) for n in far), *((n, 2) for n in far)]
        own = [getattr(CONFIG.crop, side) for side in sides]
        for pair in (*pairs, *((n, n) for n in far), *((most + 2 - n, n) for n in far), own):
            await rig.committed()
            for side, margin in zip(sides, pair, strict=True):
                assert await rig.write(f"crop_{side}", margin) == AxiResp.OKAY
            await rig.write("commit", 1)
            if pair is not own:
                await pass_frame(rig)
