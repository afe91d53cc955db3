"""cocotb tests in which cocotbext-axi drives the exported core. test_protocol.py runs them."""

import copy
import itertools
import random

import cocotb
from cocotb.triggers import ClockCycles, First, RisingEdge
from cocotbext.axi import (
    AxiResp,
    AxiStreamFrame,
)
from protocol_rig import (
    BEATS,
    CONFIG,
    FOLDER,
    HEIGHT,
    LANES,
    REGISTERS,
    pauses,
    started,
    words,
)

from bitisp_rtl import RegisterMap

ERRORS = ("short_line", "long_line", "early_start", "missing_start")
test = cocotb.test(timeout_time=5, timeout_unit="ms")


@test
async def video_needs_no_software(dut):
    rig = await started(dut)
    frames = [rig.scene() for _ in range(4)]
    for frame in frames:
        rig.send_frame(frame)
    for frame in frames:
        await rig.expect(frame)
    await rig.check_statistics()
    assert await rig.read("frame_count") == 4
    assert await rig.take_events() == {"frame_done", "level_updated", "awb_updated"}


@test
async def a_pixel_that_is_taken_is_not_lost(dut):
    """Video that arrives with the reset is held off until the tables have loaded."""
    rig = await started(dut)
    await rig.pass_frame()
    dut.aresetn.value = 0
    for _ in range(3):
        await RisingEdge(dut.aclk)
        assert dut.s_axis_tready.value == 0
    await rig.reset()
    await ClockCycles(dut.aclk, 100)
    assert dut.s_axis_tready.value == 0
    await rig.pass_frame()
    assert not await rig.take_events() & set(ERRORS)


def other_configs():
    """Three configs of the same shape. Every stage's settings differ from one to the next."""
    cube = FOLDER / "look.cube"
    cube.write_text(
        "LUT_3D_SIZE 2\n"
        + "".join(f"{random.random()} {random.random()} {i / 7}\n" for i in range(8))
    )
    (FOLDER / "tone.csv").write_text("x,y\n0,0\n0.3,0.5\n1,0.9\n")
    first = {
        "pattern": "gbrg",
        "black_level": {"level": [3, 5, 7, 9]},
        "defects": {"threshold": 0.01},
        "shading": {"corner_gain": [1.2, 1.5, 0.8, 2]},
        "denoise": {"shot": 0.05},
        "meter": {"clip": 0.4},
        "sharpen": {"amount": 3},
        "local_tone": {"key": 0.3, "smoothing": 2},
        "tone": {"file": str(FOLDER / "tone.csv")},
        "level": {"mode": "manual", "black": 9, "white": 240, "low": 0.05},
        "awb": {"slope": -0.8, "intercept": 0.2},
        "ccm": {"matrix": [[1.2, -0.3, 0.1], [0, 0.9, 0.1], [-0.2, 0.1, 1.1]]},
        "saturation": {"gain": 0.6},
        "gamma": {"gamma": 0.8},
        "lut3d": {"file": str(cube)},
        "ycbcr": {"standard": "bt601"},
    }
    second = {
        "level": {"high": 0.9},
        "awb": {"mode": "manual", "log2_gains": [0.4, -0.3]},
        "ccm": {"bypass": True},
        "demosaic": {"bypass": True},
        "gamma": {"curve": "srgb"},
        "ycbcr": {"range": "full"},
    }
    return [CONFIG.updated(first), CONFIG.updated(second), CONFIG]


@test
async def settings_change_between_frames(dut):
    rig = await started(dut)
    configs, asked = [CONFIG, *other_configs()], [0]

    async def host():
        for index in range(1, len(configs)):
            await ClockCycles(dut.aclk, random.randrange(1, 3000))
            asked[0] = index
            await rig.configure(configs[index], rest=200)
            await rig.committed()

    hosting = cocotb.start_soon(host())
    current, frames = 0, [rig.scene()]
    rig.send_frame(frames[0])
    while current < len(configs) - 1:
        frames.append(rig.scene())
        rig.send_frame(frames[-1])  # one ahead, so that video never pauses
        frame, actual = frames.pop(0), await rig.receive()
        matches = []
        for index in range(current, asked[0] + 1):
            model = copy.deepcopy(rig.model)
            model.reconfigure(configs[index])
            if words(model.process(frame), model.output) == actual:
                matches.append((index, model))
        assert len(matches) == 1, (
            f"a frame matches {len(matches)} of configs {current} to {asked[0]}"
        )
        assert matches[0][0] - current <= 1, "a config was skipped"
        current, rig.model = matches[0]
    await hosting
    await rig.expect(frames[0])
    await rig.check_statistics()
    assert not await rig.take_events() & {*ERRORS, "partial_table"}


@test
async def a_commit_waits_for_the_last_pixel(dut):
    """Whichever pixel the sink stops at, and with the next frame waiting."""
    rig = await started(dut)
    for turn, left in enumerate((1, 2, 3, 5, 9, 17, 2, 1)):
        await rig.committed()
        bypass = {name: {"bypass": turn % 2 == 0} for name in CONFIG.stages}
        rig.sink.clear_pause_generator()
        rig.sink.pause, taken = False, 0
        rig.send_frame(frame := rig.scene())
        while taken < BEATS * HEIGHT - left - 2:  # two more leave before the pause tells
            await RisingEdge(dut.aclk)
            taken += int(dut.m_axis_tvalid.value and dut.m_axis_tready.value)
        rig.sink.pause = True
        for name in bypass:
            await rig.write(f"{name}_bypass", int(turn % 2 == 0))
        await rig.write("commit", 1)
        rig.send_frame(following := rig.scene())
        await ClockCycles(dut.aclk, 300)
        assert await rig.read("status") == 1
        rig.sink.pause = False
        await rig.expect(frame)
        rig.model.reconfigure(CONFIG.updated(bypass))
        await rig.expect(following)


@test
async def a_commit_waits_for_a_last_beat_that_comes_alone(dut):
    """It is then in each register of the core in turn, with all the others empty.

    In the later turns the sink refuses it, so a commit that started too soon is seen to end first.
    """
    rig = await started(dut)
    for turn in range(4):
        await rig.committed()
        rig.source.set_pause_generator(itertools.cycle([False, True, True]))
        rig.send_frame(frame := rig.scene())
        taken = 0
        while taken < BEATS * HEIGHT - 1:
            await RisingEdge(dut.aclk)
            taken += int(dut.s_axis_tvalid.value and dut.s_axis_tready.value)
        rig.source.clear_pause_generator()
        rig.source.pause = True
        for name in CONFIG.stages:
            await rig.write(f"{name}_bypass", 1 - turn % 2)
        await rig.write("events", REGISTERS["events"].mask("committed"))
        await rig.write("irq_enable", REGISTERS["events"].mask("committed"))
        await rig.write("commit", 1)
        await ClockCycles(dut.aclk, 100)
        refusals = itertools.repeat(True, 200 * (turn >= 2))
        rig.sink.set_pause_generator(itertools.chain(refusals, itertools.repeat(False)))
        await ClockCycles(dut.aclk, 3)
        rig.source.pause = False
        await First(RisingEdge(dut.irq), RisingEdge(dut.frame_done))
        assert not dut.irq.value, "the commit did not wait"
        await rig.expect(frame)
        bypass = {name: {"bypass": turn % 2 == 0} for name in CONFIG.stages}
        rig.model.reconfigure(CONFIG.updated(bypass))


@test
async def a_write_postpones_a_waiting_commit(dut):
    rig = await started(dut)
    lines = words(frame := rig.scene(), rig.model.input)
    await rig.committed()
    rig.send(lines[:3])
    await rig.source.wait()
    await rig.write("ccm_bypass", 1)
    await rig.write("commit", 1)
    assert await rig.read("status") == 1
    await rig.write("gamma_bypass", 1)
    assert await rig.read("status") == 0
    rig.send(lines[3:], start=False)
    await rig.expect(frame)
    await rig.pass_frame()
    await rig.write("commit", 1)
    await rig.committed()
    rig.model.reconfigure(CONFIG.updated({"ccm": {"bypass": True}, "gamma": {"bypass": True}}))
    await rig.pass_frame()
    assert "committed" in await rig.take_events()


@test
async def commits_around_a_frame_start(dut):
    rig = await started(dut)
    rig.source.clear_pause_generator()
    await rig.committed()
    configs, took_effect = (
        [
            CONFIG,
            CONFIG.updated({"ccm": {"bypass": True}, "level": {"black": 9, "mode": "manual"}}),
        ],
        set(),
    )

    async def send_soon(frame):
        await ClockCycles(dut.aclk, 16)
        rig.send_frame(frame)

    for delay in range(1, 20):
        new = configs[delay % 2]
        for name in ("ccm_bypass", "level_auto", "level_black"):
            await rig.write(name, RegisterMap(new)[name].reset)
        cocotb.start_soon(send_soon(frame := rig.scene()))
        await ClockCycles(dut.aclk, delay)
        await rig.write("commit", 1)
        actual, early = await rig.receive(), copy.deepcopy(rig.model)
        early.reconfigure(new)
        outputs = [words(model.process(frame), model.output) for model in (rig.model, early)]
        took_effect.add(index := outputs.index(actual))
        rig.model = (rig.model, early)[index]
        rig.model.reconfigure(new)
        await rig.committed()
        await ClockCycles(dut.aclk, 80)
    assert took_effect == {0, 1}


@test
async def abort_commits_when_the_camera_has_stopped(dut):
    rig = await started(dut)
    await rig.pass_frame()
    lines = words(rig.scene() // 2, rig.model.input)
    for bypass, last in ((True, lines[2]), (False, lines[2] * 2)):
        rig.send([*lines[:2], last])
        await rig.source.wait()
        await rig.write("ccm_bypass", int(bypass))
        await rig.write("commit", 1)
        await ClockCycles(dut.aclk, 2000)
        assert await rig.read("status") == 1
        await rig.write("commit", 3)
        await rig.committed()
        await rig.receive(4)
        rig.model.reconfigure(CONFIG.updated({"ccm": {"bypass": bypass}}))
        await rig.pass_frame()


@test
async def statistics_hold_still_on_a_still(dut):
    rig = await started(dut)
    frame = rig.scene()
    for _ in range(3):
        rig.send_frame(frame)
        await rig.expect(frame)
    await rig.check_statistics()
    rig.send_frame(frame)
    for _ in range(2000):
        await RisingEdge(dut.aclk)
        assert all(getattr(dut, name).value == v for name, v in rig.model.statistics.items())


@test
async def tables_load_at_any_pace(dut):
    rig = await started(dut)
    rig.host.write_if.w_channel.set_pause_generator(pauses(0.5))
    for config in other_configs()[:2]:
        await rig.configure(config)
        await rig.committed()
        rig.model.reconfigure(config)
        for _ in range(4):
            await rig.pass_frame()


@test
async def a_table_of_the_wrong_length_is_refused(dut):
    rig = await started(dut)
    for length in (5, (1 << CONFIG.bits) + 1):
        await rig.write("gamma_table_start", 1)
        for _ in range(length):
            await rig.write("gamma_table_data", 7)
        await rig.write("ccm_bypass", 1)
        await rig.write("commit", 1)
        await rig.pass_frame()
        assert await rig.take_events() & {"partial_table", "committed"} == {"partial_table"}
    await rig.write("gamma_table_start", 1)  # abandons the table
    await rig.write("commit", 1)
    await rig.committed()
    rig.model.reconfigure(CONFIG.updated({"ccm": {"bypass": True}}))
    await rig.pass_frame()


@test
async def frame_size_is_a_register(dut):
    rig = await started(dut)
    least = max(3, REGISTERS["height"].limits[0])
    for width, height in ((least, least), (37, 5), (least + 1, 21)):
        if width % LANES:
            assert await rig.write("width", width) == AxiResp.SLVERR
            width += -width % LANES
        await rig.write("width", width)
        await rig.write("height", height)
        await rig.write("commit", 1)
        await rig.committed()
        await rig.pass_frame(width, height)
        await rig.pass_frame(width, height)
        await rig.check_statistics()
    assert not await rig.take_events() & set(ERRORS)


def broken_frames(lines):
    """(the error it raises, its lines, whether it has a start of frame, lines that come out)."""
    for y in (0, 3, HEIGHT - 1):
        for cut in (1, BEATS - 1):
            yield "short_line", [*lines[:y], lines[y][:cut], *lines[y + 1 :]], True, HEIGHT
        for extra in (1, BEATS):
            yield (
                "long_line",
                [*lines[:y], lines[y] + lines[y][:extra], *lines[y + 1 :]],
                True,
                HEIGHT,
            )
    for count in (1, 2, HEIGHT - 1):
        yield "early_start", lines[:count], True, count + 1
    yield "missing_start", lines, False, 0


@test
async def broken_frames_are_flagged_and_forgotten(dut):
    rig = await started(dut)
    marked = rig.watch_frame_ends()
    await rig.committed()
    rig.watch_statistics()
    await rig.pass_frame()
    assert not await rig.take_events() & set(ERRORS)
    for error, lines, start, height in broken_frames(words(rig.scene() // 2, rig.model.input)):
        marked.clear()
        rig.send(lines, start=start)
        rig.send_frame(frame := rig.scene())
        if height:
            assert {len(line) for line in await rig.receive(height)} == {BEATS}
        await rig.expect(frame)  # under the statistics of the frame before the broken one
        assert await rig.take_events() & set(ERRORS) == {error}
        assert marked == ([1, 0] if height else [0])

    # A start of frame in the middle of a line, with no end of line before it.
    for y in (0, 4):
        old, new = words(rig.scene(), rig.model.input), words(frame := rig.scene(), rig.model.input)
        rig.send(old[:y])
        starts = [int(y == 0), 0, 1, 0]
        rig.source.send_nowait(AxiStreamFrame(old[y][:2] + new[0], tuser=starts))
        rig.send(new[1:], start=False)
        await rig.receive(y + 1)
        await rig.expect(frame)
        assert await rig.take_events() & set(ERRORS) == {"early_start"}
    await rig.check_statistics()
    assert rig.shown == rig.measured, "a broken frame has changed a statistic"


@test
async def garbage_never_deadlocks(dut):
    rig = await started(dut)
    for _ in range(60):
        line = [random.getrandbits(8) for _ in range(random.randrange(1, 2 * BEATS))]
        starts = [int(random.random() < 0.01) for _ in line]
        rig.source.send_nowait(AxiStreamFrame(line, tuser=starts))
    frames = [rig.scene()] * rig.model.settling_frames  # in case garbage made a whole frame
    for frame in frames:
        rig.send_frame(frame)
    await rig.source.wait()
    await ClockCycles(dut.aclk, 3000 + 20_000 * bool({"meter", "local_tone"} & {*CONFIG.stages}))
    lines = [list(rig.sink.recv_nowait().tdata) for _ in range(rig.sink.count())]
    assert {len(line) for line in lines} == {BEATS}
    assert lines[-HEIGHT:] == words(rig.model.process_still(frames[0]), rig.model.output)


@test
async def reset_in_mid_frame(dut):
    rig = await started(dut)
    for config in other_configs()[:2]:  # so that both pages of each table are overwritten
        await rig.configure(config)
        await rig.committed()
    for cycles in (40, 200, 700):
        lines = words(rig.scene(), rig.model.input)
        rig.send(lines)
        await ClockCycles(dut.aclk, cycles)
        await rig.reset()
        rig.source.clear()
        rig.send(lines[-2:], start=False)  # the camera was not reset
        await rig.committed()
        assert all(getattr(dut, name).value == v for name, v in rig.model.statistics.items())
        await rig.pass_frame()
        await rig.pass_frame()
        assert await rig.take_events() & set(ERRORS) == {"missing_start"}
        assert await rig.read("frame_count") == 2
