"""cocotb tests of the whole range of counters, statistics and frame sizes. They are slow."""

import copy
import random

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiResp
from protocol_rig import CONFIG, LANES, REGISTERS, started

test = cocotb.test(timeout_time=50, timeout_unit="ms")
WIDEST, TALLEST = np.minimum(CONFIG.core.max_size, (256, 128)).tolist()


async def resize(rig, width, height):
    for name, value in (("width", width), ("height", height), ("commit", 1)):
        await rig.write(name, value)
    await rig.committed()


@test
async def registers_start_as_exported(dut):
    rig = await started(dut)
    for register in (r for r in REGISTERS if r.kind in ("setting", "constant")):
        assert await rig.read(register.name) == register.reset, register.name
    await rig.pass_frame()


def any_value(register):
    """Its default, an end of its range, or a random one. A flag is mostly set."""
    fmt, default = register.word.fmt, register.word.raw
    if fmt.width == 1:
        return int(random.random() < 0.75)
    least, most = register.limits or (fmt.min_raw, fmt.max_raw)
    drawn = random.randint(least, most)
    return random.choice([default, default, drawn, drawn, least, most]) & -register.multiple


@test
async def settings_of_any_value_act_as_in_the_model(dut):
    """Software may write numbers that no config gives, so they are put straight into the model."""
    rig = await started(dut)
    settings = {
        f"{stage.name}_{name}": setting
        for stage in rig.model.stages
        for name, setting in stage.settings.items()
        if name not in ("bypass", "pattern") and not stage.resizes
    }
    for _ in range(32 if settings else 1):
        await rig.committed()
        values = {name: any_value(REGISTERS[name]) for name in settings}
        for low in (name for name in values if name.endswith("_min")):  # a range must not fall
            high = low.removesuffix("min") + "max"
            values[low], values[high] = sorted((values[low], values[high]))
        dut._log.warning(values)
        for name, value in values.items():
            assert await rig.write(name, value % (1 << REGISTERS[name].width)) == AxiResp.OKAY
            object.__setattr__(settings[name], "raw", value)
        await rig.write("commit", 1)
        await rig.committed()
        for _ in range(1 + bool(rig.model.statistics)):
            await rig.pass_frame()


@test
async def every_bit_of_the_frame_count_is_read(dut):
    rig = await started(dut)
    for count in (1 << bit ^ ones for bit in range(32) for ones in (0, 0xFFFFFFFF)):
        dut.control.frame_count.value = count
        assert await rig.read("frame_count") == count
    await rig.reset()
    assert await rig.read("frame_count") == 0


@test
async def the_frame_count_carries(dut):
    rig = await started(dut)
    for name in CONFIG.stages:
        await rig.write(f"{name}_bypass", 1)
    await resize(rig, LANES, 1)
    for bit in range(33):
        for above in (0, 0xFFFFFFFF, random.getrandbits(32)):
            dut.control.frame_count.value = count = ((above << bit + 1) + (1 << bit) - 1) % 2**32
            rig.send([[0]])
            await rig.receive(1)
            await ClockCycles(dut.aclk, 3)
            assert await rig.read("frame_count") == (count + 1) % 2**32


def stripes(rig, width, height):
    """As wide as awb's blocks, and of any contrast, so that its sums grow with the frame."""
    bright = np.arange(width)[:, None] // CONFIG.awb.block % 2
    levels = np.where(bright, 1 - rig.rng.random(3) ** 2, rig.rng.random(3) ** 3)
    return (levels * rig.rng.uniform(0.95, 1, (height, width, 3)) * CONFIG.input.full_scale).astype(
        np.uint16
    )


@test
async def every_bit_of_the_statistics_is_read(dut):
    """The model picks frames, from small to large, that set bits which none has set before."""
    rig, seen = await started(dut), set()

    def new_bits(frame):
        model = copy.deepcopy(rig.model)
        model.process(frame)
        values = model.statistics.items()
        return {(name, i) for name, value in values for i in range(64) if value >> i & 1} - seen

    for shift in (4, 3, 2, 1, 0):
        await resize(rig, *(size := (WIDEST >> shift, TALLEST >> shift)))
        while True:
            frame = max((stripes(rig, *size) for _ in range(30)), key=lambda f: len(new_bits(f)))
            if not (bits := new_bits(frame)):
                break
            seen |= bits
            rig.send_frame(frame)
            await rig.expect(frame)
            await rig.check_statistics()
    assert {(f"awb_sum_{channel}", bit) for channel in "rgb" for bit in range(23)} <= seen


@test
async def a_grid_fits_every_width_and_height(dut):
    """The size of a cell is divided out for each, and its last bits matter at only a few."""
    rig = await started(dut)
    narrowest, lowest = (REGISTERS[side].limits[0] for side in ("width", "height"))
    sizes = [(width, lowest) for width in range(narrowest, WIDEST + 1, LANES)]
    for size in sizes + [(narrowest, height) for height in range(lowest, TALLEST + 1)]:
        await resize(rig, *size)
        await rig.pass_frame(*size)
