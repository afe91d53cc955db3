"""Causes that are worked out from what a design gave. Each fix is followed, and must pass."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitisp import Config
from bitisp.io.toml import merge, parse_assignment
from bitisp_sim import UserRtl
from bitisp_sim.bench import Options
from bitisp_sim.regression.job import Job, run_job
from sim.own_rtl import BLOCKS, IDENTITY, SIZE, block, failure, follow

BT601 = [[77, 150, 29], [-43, -85, 128], [128, -107, -21]]
ROUNDINGS = ["half_up", "floor", "half_even", "half_away", "toward_zero"]
GAIN = {"stages": "[ccm]", "ccm__rounding": "floor", "ccm__frac_bits": 5}
GAIN["ccm__matrix"] = IDENTITY.replace("1", "1.5")


def linear_block(folder, weights, offsets, frac_bits, rounding, wraps=False, each=False):
    words = [*np.ravel(weights), *offsets, frac_bits, ROUNDINGS.index(rounding), wraps, each]
    Path(folder, "linear.hex").write_text("".join(f"{int(w) % 2**40:x}\n" for w in words))


def diagnosed(bitisp, command, cause, *words):
    diagnosis = failure(bitisp, *command, *SIZE)["diagnosis"]
    assert diagnosis["cause"] == cause, diagnosis
    assert all(word in diagnosis["explanation"] for word in words), diagnosis
    ran = bitisp(*command, *SIZE, *follow(diagnosis["fix"]))
    assert ran.status == 0, ran.out
    return diagnosis["fix"]


@settings(max_examples=10)
@given(
    seed=st.integers(0, 2**32),
    frac_bits=st.integers(3, 14),
    rounding=st.sampled_from(ROUNDINGS),
    offsets=st.sampled_from(["none", "whole", "any"]),
    wraps=st.booleans(),
)
@pytest.mark.long
def test_random_linear_blocks(tmp_path_factory, seed, frac_bits, rounding, offsets, wraps):
    folder, rng, one = tmp_path_factory.mktemp("block"), np.random.default_rng(seed), 2**frac_bits
    weights = np.rint((np.eye(3) + rng.uniform(-0.9, 0.9, (3, 3))) * one)
    codes = {
        "none": np.zeros(3),
        "whole": rng.integers(-60, 128, 3),
        "any": rng.uniform(-60, 128, 3),
    }
    linear_block(folder, weights, codes[offsets] * one, frac_bits, rounding, wraps)
    keys = {"bits": 8, "stages": ["ccm"], "core": {"channel_order": "rgb"}}
    options = Options(rtl=UserRtl([BLOCKS], "linear", folder=folder))
    (result,) = run_job(Job("", keys, size=(24, 12), options=options))
    for line in result.diagnosis.fix:
        keys = merge(keys, parse_assignment(line))
    assert run_job(Job("", keys, size=(24, 12), options=options))[0].passed, str(result)
    assert (
        np.abs(np.array(Config.from_dict(keys).ccm.matrix) * one - weights).max() <= frac_bits // 13
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "each", "cause", "words"),
    [
        ({"ycbcr__standard": "bt601", "ycbcr__range": "full"}, 0, "rounding+precision", ["8 fr"]),
        ({}, 0, "matrix", [f"{BT601} / 256", "[0, 128, 128]"]),
        ({}, 1, "matrix", ["each product"]),
    ],
)
def test_ycbcr_with_truncated_8_bit_weights(bitisp, keys, each, cause, words):
    linear_block(".", BT601, [0, 32768, 32768], 8, "floor", each=each)
    orders = 'input.order = "rgb"', 'output.order = "gbr"'
    diagnosed(bitisp, block("linear", *orders, stages="[ycbcr]", **keys), cause, "floor", *words)


def mosaic(black, gains, stage, **keys):
    return block("mosaic", f"tie.black = {black}", f"tie.gains = {gains}", stages=[stage], **keys)


@pytest.mark.long
def test_black_level_that_does_not_rescale(bitisp):
    command = mosaic(16, [16] * 4, "black_level", black_level__level=16)
    assert diagnosed(bitisp, command, "rescale") == ["black_level.rescale = false"]
    diagnosed(bitisp, mosaic(23, [16] * 4, "black_level"), "level", "subtracts 23")


def test_a_tie_in_the_wrong_format(bitisp):
    command = mosaic('"black_level_level_r"', [16] * 4, "black_level", black_level__level=16)
    diagnosed(bitisp, command, "tie_format", "black with 0 fraction bits, not the 2")


def test_gains_on_the_mosaic(bitisp):
    command = mosaic(0, [27, 16, 17, 41], "awb", awb__mosaic="true", awb__mode="manual")
    assert "awb.gains = [1.6875, 1, 1.0625, 2.5625]" in diagnosed(bitisp, command, "gains")


def gain(shift=5, kept=18, only_red=0, **keys):
    ties = {"k": '"ccm_rr"', "shift": shift, "kept": kept, "only_red": only_red}
    return block("gain", *(f"tie.{port} = {value}" for port, value in ties.items()), **GAIN | keys)


def test_a_setting_that_a_signed_port_would_misread(bitisp):
    assert bitisp(*gain(ccm__frac_bits=7)).refused("192", "-128 to 127", "ccm.frac_bits")


@pytest.mark.long
def test_a_port_with_more_fraction_bits(bitisp):
    assert diagnosed(bitisp, gain(shift=6), "tie_format") == ["ccm.frac_bits = 6"]
    diagnosis = failure(bitisp, *gain(shift=7), *SIZE)["diagnosis"]
    assert "7 fraction bits" in diagnosis["explanation"] and "192" in diagnosis["explanation"]
    assert not diagnosis["fix"]


@pytest.mark.parametrize("only_red", [0, 1])
@pytest.mark.long
def test_vary_finds_an_overflow_and_only_that(bitisp, only_red):
    ran = bitisp(*gain(kept=10, only_red=only_red), *SIZE)
    assert ran.status == 0 and "one set of settings" in ran.out
    assert bitisp(*gain(only_red=only_red), *SIZE, "--vary", 3).out.count("PASS") == 4
    found = failure(bitisp, *gain(kept=10, only_red=only_red), *SIZE, "--vary", 3)
    assert found["diagnosis"]["cause"] == "overflow" and "3.96875" in found["changes"][0]


@pytest.mark.long
def test_vary_moves_a_setting_whose_port_has_fewer_fraction_bits(bitisp):
    Path("blc.v").write_text("""
        module blc (input clk, s_axis_tvalid, input [7:0] s_axis_tdata, black,
                    output reg m_axis_tvalid = 0, output reg [7:0] m_axis_tdata);
          always @(posedge clk) m_axis_tvalid <= s_axis_tvalid;
          always @(posedge clk) m_axis_tdata <= s_axis_tdata > black ? s_axis_tdata - black : 0;
        endmodule""")
    tie = 'tie.black = {value = "black_level_level_r", frac_bits = 0}'
    Path("ports.toml").write_text(tie)
    keys = "--set=bits=8", "--set=black_level.rescale=false", "--stage=black_level"
    design = "--rtl", "blc.v", "--top", "blc", "--ports", "ports.toml"
    ran = bitisp("verify", *design, *keys, *SIZE, "--vary", 6, "--json")
    changes = [str(result["changes"]) for result in ran.json["runs"]]
    assert ran.status == 0 and len(set(changes)) == len(changes) == 7


def bilinear(border, slip=0, **keys):
    ties = f"tie.border = {border}", f"tie.slip = {slip}"
    return block("bilinear", *ties, stages="[demosaic]", **keys)


TRUNCATING = {"demosaic__method": "bilinear", "demosaic__rounding": "floor"}


@pytest.mark.parametrize(
    ("design", "keys", "cause"),
    [
        ((0, 0), {}, "rounding+method"),
        ((0, 0), {**TRUNCATING, "pattern": "gbrg"}, "pattern"),
        ((1, 0), TRUNCATING, "border"),
        ((2, 0), TRUNCATING, "crop"),
        ((2, 0), {}, "crop+rounding+method"),
        ((3, 0), TRUNCATING, "border"),
        ((3, 1), {}, "rounding+method+shift+border"),
    ],
)
@pytest.mark.long
def test_demosaic(bitisp, design, keys, cause):
    diagnosed(bitisp, bilinear(*design, **keys), cause)


@pytest.mark.long
def test_the_size_and_place_of_an_error(bitisp):
    found = failure(bitisp, *bilinear(3, **TRUNCATING), *SIZE)
    assert found["max_error"] == 128 and "only the outer 1 pixel differs" in found["difference"]
    found = failure(bitisp, *wire_like(7), *SIZE)
    assert found["max_error"] == 255 and found["diagnosis"]["cause"] == "overflow"
    assert "only in channel g; only where the model is at zero or full" in found["difference"]


def test_tolerance_and_ignored_borders(bitisp):
    command = [*bilinear(3, demosaic__method="bilinear"), *SIZE]
    for too_little in (["--tolerance", 1], ["--ignore-border", 1]):
        assert bitisp(*command, *too_little).status == 1
    ran = bitisp(*command, "--tolerance", 1, "--ignore-border", 1)
    assert ran.status == 0 and "up to 1 code; anything in the outer 1 pixel" in ran.out
    assert bitisp(*command, "--ignore-border", 6).refused("no pixel")
    assert bitisp(*command, "--tolerance", 255).refused("any output")


@pytest.mark.parametrize("option", ["--tolerance", "--ignore-border"])
def test_our_own_core_stays_exact(bitisp, option):
    assert bitisp("verify", option, 1).refused("--rtl")
    bitisp("rtl", "--stage", "ccm", "-o", "core")
    design = ["--rtl", "core/bitisp.f", "--top", "bitisp_core"]
    assert bitisp("verify", "--stage", "ccm", *design, option, 1).refused("every bit")


def wire_like(fault):
    return block("wire_like", f"tie.fault = {fault}", stages="[ccm]", ccm__matrix=IDENTITY)


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "cause", "words"),
    [
        (1, "lost_pixels", "lost 8 pixels, the first at frame 3, x=15, y=5"),
        (4, "flag_without_valid", "valid is low"),
        (5, "stopped", "frame 2, x=4, y=5"),
    ],
)
def test_a_fault_of_the_stream(bitisp, fault, cause, words):
    found = failure(bitisp, *wire_like(fault), *SIZE)
    assert found["diagnosis"]["cause"] == cause and words in found["diagnosis"]["explanation"]
    assert "hung" not in str(found["fault"])


def test_pixels_that_stay_inside(bitisp):
    diagnosed(bitisp, wire_like(2), "held", "last 2 pixels")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("fault", [3, 6], ids=["never set", "x"])
def test_no_seed_passes_what_depends_on_the_start(bitisp, fault, seed):
    found = failure(bitisp, *wire_like(fault), *SIZE, "--seed", seed)
    assert found["diagnosis"]["cause"] == "random_start"


def test_a_design_may_be_started_at_zero(bitisp):
    diagnosed(bitisp, wire_like(3), "random_start")
    assert (
        "start at zero"
        in bitisp(
            *block(
                "wire_like",
                "tie.fault = 3",
                'power_up = "zero"',
                stages="[ccm]",
                ccm__matrix=IDENTITY,
            ),
            *SIZE,
        ).out
    )


def lut(source, **keys):
    ports = 'address = "address"', 'data = "entry"', 'enable = "!write_n"', "first = 256"
    return block("lut", *(f"load.{line}" for line in (source, *ports)), stages="[gamma]", **keys)


def test_a_table_is_loaded_through_ports_and_varied(bitisp):
    ran = bitisp(*lut('table = "gamma"'), *SIZE, "--vary", 2)
    assert ran.status == 0 and "only channel g" in ran.out and "gamma.gamma" in ran.err


@pytest.mark.long
def test_a_table_is_recovered(bitisp):
    codes = np.arange(256)
    power = np.floor(255 * (codes / 255) ** (1 / 2.2) + 1e-9).astype(int).tolist()
    diagnosed(bitisp, lut(f"values = {power}"), "curve", "0.4545")
    odd = (codes * 7 % 256).tolist()
    assert diagnosed(bitisp, lut(f"values = {odd}"), "table") == [f"gamma.entries = {odd}"]
