"""The ports that real designs have, and the draft of their map."""

import tomllib
from pathlib import Path

import pytest

from sim.own_rtl import (
    AXI_CCM,
    BLOCKS,
    EXAMPLES,
    ICARUS,
    SIZE,
    TINY,
    axi_ccm,
    block,
    edited,
    failure,
    follow,
    needs_icarus,
)

INVERT = {"stages": "[ccm]", "ccm__matrix": [[-1, 0, 0], [0, -1, 0], [0, 0, -1]]}
INVERT["ccm__offsets"] = [255] * 3


def model(text):
    Path("model.py").write_text(f"import numpy as np\nmodel = {text}\n")
    return ["--model", "model.py:model"]


@pytest.mark.parametrize("out", [4, 1])
@pytest.mark.long
def test_several_pixels_a_clock(bitisp, out):
    lines = f"output.pixels_per_clock = {out}", f"parameters.OUT = {out}"
    command = block("lanes", *lines, core__pixels_per_clock=4, **INVERT)
    assert "of 152x67" in bitisp(*command).out
    assert bitisp(*command, "--size", "4x1").status == 0
    assert bitisp(*command, "--size", "6x4").refused("6 pixels", "4 pixels a clock")
    found = failure(bitisp, *command, *SIZE, *model("lambda f: 255 - f[:, np.arange(24) ^ 1]"))
    assert found["first_mismatch"]["x"] == 0


def test_a_wide_port_suggests_its_pixels_a_clock(bitisp):
    assert bitisp(*block("lanes", **INVERT)).refused("core.pixels_per_clock = 4")


@pytest.mark.long
def test_rgb565_to_one_channel_with_no_valid(bitisp):
    lines = 'input.data = "pixel"', 'input.bits = "rgb565"', 'output.data = "luma"'
    keys = {"standard": "bt601", "range": "full", "frac_bits": 8, "rounding": "floor"}
    command = [
        *block("luma565", *lines, stages="[ycbcr]", **{f"ycbcr__{k}": v for k, v in keys.items()}),
        *SIZE,
    ]
    diagnosis = failure(bitisp, *command)["diagnosis"]
    assert diagnosis["cause"] == "fill"
    ran = bitisp(*command, *follow(diagnosis["fix"]))
    assert ran.status == 0 and "output.latency = 3" in ran.err and "only channel y" in ran.out
    own = model("lambda f: f @ [77 << 3, 150 << 2, 29 << 3] >> 8")
    assert (
        bitisp(*command[:-2], *own, "--exhaustive", "--size", "256x256", "--json").json["pixels"]
        == 2**16
    )
    follow(["output.latency = 2 (in the --ports file)"])
    assert failure(bitisp, *command)["diagnosis"]["cause"] == "pixel_shift"


@needs_icarus
def test_a_clock_enable_blanking_and_coordinates(bitisp):
    Path("placed.sv").write_text(
        "module placed" + BLOCKS.read_text().split("module placed")[1].split("interface")[0]
    )
    Path("ports.toml").write_text(
        """clock_enable = "ce"
        clocks_per_enable = 3
        output = {data = "sum", href = "!blank_out"}
        blanking = {horizontal = 4, vertical = 4}
        [input]
        data = "code"
        href = "!blank"
        hsync = "hsync"
        sol = "line_start"
        x = "x"
        y = "y"
        """
    )
    own = model("lambda f: f + [1024, 1, 2, 3, 4, 5] + 4 * np.arange(4)[:, None]")
    design = ["--rtl", "placed.sv", "--top", "placed", "--ports", "ports.toml"]
    ran = bitisp("verify", *design, *own, *ICARUS, *TINY)
    assert ran.status == 0, ran.out + ran.err


@pytest.mark.long
def test_interfaces_and_unpacked_arrays(bitisp):
    lines = ["parameters = {i.WIDTH = 8, o.WIDTH = 8}", "tie.add = [-3, 20]"]
    lines += [
        f'{side}.{role} = "{side[0]}_{role}"'
        for side in ("input", "output")
        for role in ("data", "valid")
    ]
    own = model("lambda f, add: f + add[0] - 2 * add[1] & 255")
    assert bitisp(*block("with_interfaces", *lines), *own, *TINY, "--vary", 1).status == 0


@needs_icarus
def test_further_clocks_and_resets_are_joined(bitisp):
    ports = "aresetn, input wire bus_clk, bus_rst,"
    gate = "reg on = 0; always @(posedge bus_clk) on <= !bus_rst;\n  assign s_axis_tready = on && ("
    source = edited(AXI_CCM, "a.v", "aresetn,", ports)
    edited(
        source,
        source,
        "assign s_axis_tready = m_axis_tready || !m_axis_tvalid",
        gate + "m_axis_tready || !m_axis_tvalid)",
    )
    ran = bitisp(*axi_ccm(source), *ICARUS, *TINY)
    assert (
        ran.status == 0 and "aclk, bus_clk are joined" in ran.err and "!aresetn, bus_rst" in ran.err
    )


@pytest.mark.parametrize(
    ("tie", "word"),
    [
        ('{value = "ccm_rr", frac_bits = 2}', -6),
        ('{value = "ccm_rr", frac_bits = 3, times = -1, plus = 1}', 13),
        ('{value = "ccm_rr", frac_bits = 1, signed = "magnitude"}', -125),
        ("{value = 0.75, frac_bits = 6}", 48),
    ],
)
def test_a_tie_in_another_format(bitisp, tie, word):
    lines = f"tie.k = {tie}", "tie.shift = 0", "tie.kept = 18", "tie.only_red = 0"
    keys = {"stages": "[ccm]", "ccm__matrix": [[-1.5, 0, 0]] * 3}
    own = model(f"lambda f: (f * {word}).clip(0, 255)")
    assert bitisp(*block("gain", *lines, **keys), *own, *TINY).status == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('tie.k = {value = "ccm_rr", frac_bits = 2}', ["ccm_rr", "more than 2 fraction bits"]),
        ("tie.k = {value = 1, fraction = 2}", ["tie.k.fraction", "frac_bits"]),
        ('tie."k[8]" = 1', ["no bit 8"]),
        ('tie.k = 1\ninput.valid = "k[0]"', ["k[0]", "another role"]),
        ('tie.k = 1\nload.table = "gamma"', ["names of a bus"]),
        ('load = {table = "gamma", data = "k"}', ["enable"]),
        ("tie.k = 1\noutput.crop = [3, 0, 3, 0]", ["leaves nothing"]),
    ],
)
def test_a_mistake_in_the_map_is_named(bitisp, line, words):
    command = block(
        "gain", line, "tie.shift = 0", "tie.kept = 18", "tie.only_red = 0", stages="[ccm]"
    )
    ran = bitisp(*command, *TINY)
    assert ran.refused(*words), ran.err


def test_the_draft_of_a_map(bitisp):
    folder = EXAMPLES / "href_colour"
    ran = bitisp("ports", "--rtl", folder / "files.f", "--top", "href_colour", "--set", "bits=8")
    draft, real = tomllib.loads(ran.out), tomllib.loads((folder / "ports.toml").read_text())
    assert all(draft[key] == real[key] for key in ("clock", "reset", "input", "output"))
    assert draft["tie"].keys() == real["tie"].keys()


def test_a_draft_is_a_map_that_verify_takes(bitisp):
    design = ["--rtl", BLOCKS, "--top", "lanes", "--stage", "ccm", "--set", "bits=8"]
    assert bitisp("ports", *design, "-o", "draft.toml").status == 0
    assert (
        bitisp(
            "verify", *design, "--ports", "draft.toml", *SIZE, *model("lambda f: 255 - f")
        ).status
        == 0
    )


@pytest.mark.long
def test_a_design_that_takes_href_for_valid_fails_with_gaps(bitisp):
    Path("dvp.v").write_text("""
        module dvp (input clk, href, valid, lazy, input [7:0] d, output reg ov = 0, reg [7:0] q);
          always @(posedge clk) {ov, q} <= {href && (valid || lazy), ~d};
        endmodule""")
    Path("inverse.py").write_text("def model(frame):\n    return 255 - frame\n")

    def run(lazy, gaps):
        source = f'input = {{data = "d", href = "href", valid = "valid", gaps = {gaps}}}'
        sink = 'output = {data = "q", valid = "ov"}'
        Path("ports.toml").write_text(f"{source}\n{sink}\ntie.lazy = {lazy}")
        design = "--rtl", "dvp.v", "--top", "dvp", "--ports", "ports.toml"
        return bitisp("verify", *design, "--model", "inverse.py:model", *SIZE)

    untried = run(1, "false")
    assert untried.status == 0 and "`valid` never low within a line" in untried.out
    assert (run(1, "true").status, run(0, "true").status) == (1, 0)
