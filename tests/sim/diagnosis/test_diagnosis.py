"""Each fault of designs/faulty.sv gets its own diagnosis, and never another's."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from sim.own_rtl import (
    AXI_CCM,
    EXAMPLES,
    ICARUS,
    SIZE,
    TINY,
    axi_ccm,
    edited,
    failure,
    faulty,
    follow,
    href_colour,
    needs_icarus,
    picture,
)

NOISE = np.random.default_rng(0).integers(20, 200, (12, 24, 3))


def test_with_no_fault_it_passes(bitisp):
    assert bitisp(*faulty(stretch=True), *SIZE).status == 0


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ("FLOOR", "rounding"),
        ("HALF_EVEN", "rounding"),
        ("WRAP", "wrap"),
        ("FLOOR WRAP", "rounding+wrap"),
        ("TRANSPOSED", "transposed"),
        ("SWAPPED_IN", "swapped_channels"),
        ("SWAPPED_OUT", "swapped_channels"),
        ("ROTATED", "swapped_channels"),
        ("STATISTICS_UNUSED", "statistics_unused"),
        ("ONE_LESS", "matrix"),
        ("PIXEL_LATE", "pixel_shift"),
        ("FLOOR LINE_EARLY", "rounding+line_shift"),
    ],
)
@pytest.mark.long
def test_the_suggested_fix_passes(bitisp, faults, cause):
    command = [*faulty(*faults.split(), stretch=cause == "statistics_unused"), *SIZE]
    diagnosis = failure(bitisp, *command)["diagnosis"]
    assert diagnosis["cause"] == cause
    assert bitisp(*command, *follow(diagnosis["fix"])).status == 0


@pytest.mark.long
@pytest.mark.parametrize(
    ("faults", "cause", "words"),
    [
        ("PIXEL_LATE", "pixel_shift", "1 pixel late"),
        ("PIXEL_EARLY", "pixel_shift", "1 pixel early"),
        ("LINE_LATE", "line_shift", "1 line late"),
        ("LINE_EARLY", "line_shift", "1 line early"),
        ("STATISTICS_EARLY", "statistics_early", "level"),
        ("STATISTICS_LATE", "statistics_late", "level"),
        ("AFTER_STALL", "back_pressure", ""),
        ("TAKES_INVALID", "input_gaps", ""),
        ("NO_TUSER", "flags", ""),
        ("EARLY_TLAST", "flags", ""),
        ("FLOOR NO_TUSER", "rounding", "but not the wrong flags"),
        ("FLOOR AFTER_STALL", "rounding", "with --stalls 0"),
        ("STUCK_BIT", "stuck_bit", ""),
        ("STUCK_BIT NO_TUSER", "stuck_bit", ""),
        ("FLOOR ONE_FRAME", "unknown", ""),
        ("PIXEL_LATE ONE_FRAME", "pixel_shift+wrong_bit", "bit 2"),
    ],
)
def test_the_cause_is_named(bitisp, faults, cause, words):
    command = faulty(*faults.split(), stretch=cause.startswith("statistics"))
    diagnosis = failure(bitisp, *command, *SIZE)["diagnosis"]
    assert diagnosis["cause"] == cause and words in diagnosis["explanation"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "codes", "cause"),
    [
        # With equal lines or columns, any shift predicts all but the edge.
        ("FIRST_LINE", NOISE[:1].repeat(12, 0), "unknown"),
        ("LAST_COLUMN", NOISE[:, :1].repeat(24, 1), "unknown"),
        # On stripes, one pixel late is also three pixels late.
        ("PIXEL_LATE", np.tile(NOISE[:, :2], (1, 12, 1)), "uncertain"),
        # All three sums of this colour round up, so one less is what floor gives.
        ("ONE_LESS", np.full((12, 24, 3), (100, 100, 107)), "uncertain"),
        # A still is two frames, in which late statistics are never used.
        ("STATISTICS_UNUSED", NOISE, "uncertain"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_poor_picture_convicts_no_one(bitisp, fault, codes, cause):
    command = faulty(fault, stretch=fault.startswith("STATISTICS"))
    diagnosis = failure(bitisp, *command, picture("poor.ppm", codes))["diagnosis"]
    assert (diagnosis["cause"], diagnosis["fix"]) == (cause, [])


@pytest.mark.parametrize(
    ("fault", "pattern", "cause"),
    [
        ("HANG", "hung.* gave 100 of", "unknown"),
        ("SILENT", "hung.* gave 0 of", "no_output"),
        ("EXTRA", "more than", "unknown"),
        ("DROPS_VALID", "valid fell", "back_pressure"),
        ("FINISH", r"after 100 of.*faulty.sv:\d+.*\$finish", "unknown"),
        ("FATAL", "after 100 of.*FIFO overflow", "unknown"),
    ],
)
def test_a_broken_stream_fails(bitisp, fault, pattern, cause):
    found = failure(bitisp, *faulty(fault), *SIZE)
    assert re.search(pattern, found["fault"]) and found["diagnosis"]["cause"] == cause


@pytest.mark.long
def test_the_printed_command_reproduces(bitisp):
    name = picture("-it's é.ppm", NOISE)
    options = ["--seed", 77, "--stalls", 0.9, "--set", "ccm.rounding = 'half_up'"]
    first = failure(bitisp, *faulty("AFTER_STALL"), *options, f"./{name}")
    again = failure(bitisp, *shlex.split(first["reproduce"])[1:])
    for key in ("mismatches", "cycles", "first_mismatch", "reproduce"):
        assert first[key] == again[key]
    assert failure(bitisp, *faulty("AFTER_STALL"), f"./{name}")["cycles"] != first["cycles"]


@needs_icarus
def test_valid_a_clock_ahead_of_the_data(bitisp):
    old = "{valid[2], user[2], last[2]}"
    source = edited(AXI_CCM, "early.v", old, old.replace("2", "1"))
    edited(source, source, "  reg [2:0] valid", "  initial m_axis_tdata = 0;\n  reg [2:0] valid")
    diagnosis = failure(bitisp, *axi_ccm(source), *ICARUS, *TINY)["diagnosis"]
    assert diagnosis["cause"] == "pixel_shift" and "1 pixel late" in diagnosis["explanation"]


def test_a_transposed_matrix_that_is_built_in(bitisp):
    rows = [[860, -253, -95], [-109, 928, -307], [20, -290, 782]]
    command = [*axi_ccm(), *SIZE, "--set", f"ccm.matrix={(np.transpose(rows) / 512).tolist()}"]
    assert bitisp(*command, *follow(failure(bitisp, *command)["diagnosis"]["fix"])).status == 0


def test_ports_named_in_the_wrong_order(bitisp):
    shutil.copytree(EXAMPLES / "href_colour", ".", dirs_exist_ok=True)
    edited("ports.toml", "ports.toml", '["in_r", "in_g", "in_b"]', '["in_g", "in_b", "in_r"]')
    edited("ports.toml", "ports.toml", '["out_r", "out_g", "out_b"]', '["out_b", "out_r", "out_g"]')
    assert failure(bitisp, *href_colour("."), *SIZE)["diagnosis"]["fix"] == [
        'input.channels = ["in_r", "in_g", "in_b"] (in the --ports file)',
        'output.channels = ["out_r", "out_g", "out_b"] (in the --ports file)',
    ]


CHAIN = ["level", "awb", "ccm"]


def plant(text, stage, number):
    """Flip a bit of a stage's output, if planted.hex holds this number."""
    module = re.search(rf"module bitisp_core_{stage} \(.*?endmodule", text, re.S)[0]
    header, body = module.removesuffix("endmodule").split(");", 1)
    width = re.search(r"output wire (\[\d+:0\]) +o_payload", header)[1]
    body = re.sub(r"(?<![.\w])o_payload\b", "unplanted", body)
    fault = f"""reg [7:0] planted[0:0];
        initial $readmemh("planted.hex", planted);
        assign o_payload = unplanted ^ (planted[0] == {number} && unplanted[4:2] == 5);"""
    return text.replace(module, f"{header}); wire {width} unplanted;{body}{fault}\nendmodule")


@pytest.mark.long
def test_the_first_wrong_stage_of_an_exported_core(bitisp):
    config = ["--stage", ",".join(CHAIN), "--set", "bits=8"]
    bitisp("rtl", *config, "-o", "core")
    core = Path("core/bitisp_core.v")
    for number, stage in enumerate(CHAIN, 1):
        core.write_text(plant(core.read_text(), stage, number))
    command = ["verify", *config, "--rtl", "core/bitisp.f", "--top", "bitisp_core", *SIZE]
    Path("core/planted.hex").write_text("0\n")
    assert bitisp(*command).status == 0
    for number, stage in enumerate(CHAIN, 1):
        Path("core/planted.hex").write_text(f"{number}\n")
        assert failure(bitisp, *command)["diagnosis"]["stage"] == stage
