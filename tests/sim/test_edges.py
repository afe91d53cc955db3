"""Cores with edges, in their rig, on the frame bench. tests/rtl/core has what goes wrong."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from bitisp import BitispError, Config, load_config
from bitisp_rtl.core.blanking import blanking_needed, fifo_depth
from bitisp_sim import verify
from bitisp_sim.bench import Bench, Options, prepare
from bitisp_sim.design.rig import Clocks
from bitisp_sim.stimulus.frames import from_frames

slow = pytest.mark.slow
ALL = ["camera", "sync", "bus-clock", "prot"]
SMALL = {"width": 32, "height": 12, "max_width": 32, "max_height": 16}
TIMING = {"h_blanking": [3, 2, 1], "v_blanking": [2, 1, 3]}


def config(stages, edges, **core):
    keys = {"stages": stages, "bits": 8, "core": SMALL | TIMING | {"edges": edges} | core}
    return Config.from_dict(keys)


def noise(config, count=7):
    shape = count, *config.input.shape(config.core.width, config.core.height)
    return list(np.random.default_rng(0).integers(0, 1 << config.bits, shape, np.uint16))


def check(config, **options):
    result = verify(config, noise(config), **options)
    assert result.passed, str(result)
    return result


def test_unrelated_clocks_and_resets_in_either_order():
    seeds = range(1, 9)
    clocks = [*map(Clocks.drawn, seeds)]
    assert {c.bus > 1 for c in clocks} == {c.bus_reset > c.core_reset for c in clocks} == {0, 1}
    assert min(c.camera for c in clocks) < 0.5
    for seed in seeds:
        assert "of aclk" in check(config(["demosaic", "level"], ALL), seed=seed).notes[0]


@pytest.mark.parametrize(
    "edges", [["sync"], *(pytest.param([edge], marks=slow) for edge in ALL if edge != "sync")]
)
def test_each_alone_in_lanes_behind_a_crop(edges):
    chain = config(["crop", "ycbcr", "subsample"], edges, pixels_per_clock=2)
    check(chain.updated({"crop": {"left": 4, "right": 2, "top": 1, "bottom": 2}}))


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_no_output_is_unknown():
    check(config(["gamma"], ALL), simulator="icarus")


def test_the_fifo_is_sized_for_the_blanking_and_the_next_size_down_is_not():
    chain = config(["level"], ["camera"], camera_blanking=600, height=16, max_width=64, width=64)
    chain = chain.updated({"bits": 10})
    assert fifo_depth(chain) == 1024
    check(chain)
    smaller = chain.updated({"core": {"fifo_depth": 512}})
    assert "overflow" in str(verify(smaller, noise(smaller)))


@slow
@pytest.mark.parametrize("preset", ["camera", "hdr"])
def test_the_stated_blanking_is_enough(preset):
    chain = load_config(preset=preset).updated({"core": {"edges": ["camera"], "width": 2048}})
    chain = chain.updated({"core": {"height": 24}})
    assert fifo_depth(chain) == 16
    check(chain)
    hasty = {"camera_blanking": blanking_needed(chain) // 8, "fifo_depth": 16}
    assert not verify(chain.updated({"core": hasty}), noise(chain)).passed


def passes_with_check(chain, old, new, count):
    stimulus = from_frames("noise", noise(chain, count))
    dut = prepare(chain, stimulus, Options())
    files = dict(dut.design.generated)
    assert old in files["bitisp_rig.sv"]
    files["bitisp_rig.sv"] = files["bitisp_rig.sv"].replace(old, new)
    dut = replace(dut, design=replace(dut.design, generated=files))
    return Bench(dut, stimulus, Options()).compare().result.passed


@pytest.mark.parametrize(
    "check_of", ["had_de && steady != 3", pytest.param("in_frame && lines != 3", marks=slow)]
)
def test_the_rig_notices_other_timing(check_of):
    assert not passes_with_check(config(["gamma"], ["sync"]), check_of, f"{check_of} + 1", 2)


def test_a_display_gets_a_cropped_frame_with_no_line_between():
    chain = config(["crop", "demosaic"], ["camera", "sync"])
    chain = chain.updated({"crop": {"top": 2, "bottom": 4}})
    gap = "sync_fault <= (vid_de && !old_de && in_frame && lines != 1) ||"
    assert passes_with_check(chain, "sync_fault <=", gap, 3)


def test_a_camera_that_leaves_less_than_the_displays_blanking_overflows():
    chain = config(["gamma"], ["camera", "sync"], v_blanking=[10, 2, 33])
    assert blanking_needed(chain) == 45 * (32 + 6) + 6
    hasty = chain.updated({"core": {"camera_blanking": 600, "fifo_depth": 16}})
    assert "overflow" in str(verify(hasty, noise(hasty)))


def test_what_is_refused(bitisp):
    assert bitisp("rtl", "-o", "a", "--edge", "mipi").refused("core.edges", "camera")
    assert bitisp("rtl", "-o", "a", "--edge", "prot", "--fixed").refused("needs the bus")
    assert bitisp("vectors", "-o", "a", "--set", "core.edges=[sync]").refused("AXI4-Stream")
    assert bitisp("synth", "--set", "core.edges=[sync]").refused("no edges")
    with pytest.raises(BitispError, match="no power of two"):
        config(["gamma"], ["camera"], fifo_depth=100)
