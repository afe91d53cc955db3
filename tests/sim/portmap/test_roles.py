"""The end of a frame, results, a slower output clock, and the buses."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from bitisp import Config
from bitisp_rtl.emit.port import Port
from bitisp_sim.portmap.draft import draft_port_map
from sim.board import BOARD, board
from sim.own_rtl import ICARUS, failure, needs_icarus

long = pytest.mark.long
HREF = 'input = { data = "code", href = "href" }'
SYNCS = 'input = { data = "code", href = "href", vsync = "vsync" }'


def test_a_missing_end_of_frame_fails(bitisp):
    wrong = failure(bitisp, *board("chequer", fault="NO_END"))["first_mismatch"]
    assert (wrong["channel"], wrong["x"], wrong["y"]) == ("end of frame", 11, 7)


@long
@pytest.mark.parametrize(
    ("port", "bits", "model"), [("sum", 24, "total"), ("histogram", 192, "histogram")]
)
def test_results_of_any_width_once_a_frame(bitisp, port, bits, model):
    output = f'output = {{ data = "{port}", bits = {bits}, valid = "done" }}'
    ran = bitisp(*board("measure", SYNCS, output, "tie.wrong = 0", model=model), "--json")
    assert ran.status == 0 and ran.json["pixels"] == ran.json["runs"][0]["frames"]
    command = board("measure", SYNCS, output, "tie.wrong = 1", model=model)
    assert failure(bitisp, *command, "--report", "r.html")["max_error"] == 1 << bits - 1


@long
@pytest.mark.parametrize("simulator", [[], pytest.param(ICARUS, marks=needs_icarus)])
@pytest.mark.parametrize(
    ("top", "keys"),
    [
        ("joiner", 'data = "word", clock = "half_out"'),
        ("halver", 'data = "kept", clock = "slow", clock_divider = 2'),
    ],
)
def test_an_output_on_a_divided_clock(bitisp, top, keys, simulator):
    ran = bitisp(*board(top, HREF, f'output = {{ valid = "valid", {keys} }}'), *simulator)
    assert ran.status == 0, ran.out + ran.err


WISHBONE = 'bus = { protocol = "wishbone", ports = { ack = "answer" } }'


@long
@pytest.mark.parametrize(
    ("top", "address", "keys"),
    [("on_apb", 8, []), ("on_avalon", 2, []), ("on_wishbone", 8, [WISHBONE, "tie.deaf = 0"])],
)
def test_writes_on_each_bus(bitisp, top, address, keys):
    def command(values):
        return board(top, f"writes = [[{address}, {{ value = {values} }}]]", *keys, model="added")

    ran = bitisp(*command([10, 7]), "--stress")
    assert ran.status == 0 and "stress reset: pass" in ran.out, ran.out + ran.err
    assert bitisp(*command([10, 8])).status == 1


@long
def test_a_write_that_fails_is_named(bitisp):
    def writing(top, write, *keys):
        return board(top, f"writes = [{write}]", *keys, model="added")

    found = failure(bitisp, *writing("on_wishbone", [12, 1], WISHBONE, "tie.deaf = 1"))
    assert "write to address 0xc" in found["fault"] and found["diagnosis"]["cause"] == "write"
    assert bitisp(*writing("on_apb", [16, 1])).refused("refused the write to address 0x10")
    assert bitisp(*writing("on_avalon", [4, 1])).refused("address 4", "0 to 3")
    assert bitisp(*writing("on_avalon", [2, 256])).refused("256", "8 bits")
    assert bitisp(*writing("on_wishbone", [8, 1], "tie.deaf = 0")).refused("bus.ports.ack")


@long
@needs_icarus
def test_icarus_claims_no_power_up_state(bitisp):
    ran = bitisp(*board("chequer", 'power_up = "zero"', size="6x4"), *ICARUS)
    assert ran.status == 0 and "zero" not in ran.out
    assert bitisp(*board("two_blocks", 'power_up = "zero"'), *ICARUS).refused("power_up", "Icarus")


@long
@needs_icarus
def test_icarus_takes_an_output_that_nothing_marks(bitisp):
    keys = (
        'input.data = "code"',
        'output.data = "code_out"',
        "tie = { wrong = 0, href = 0, vsync = 0 }",
    )
    ran = bitisp(*board("add_three", *keys, model="added", size="6x4"), *ICARUS)
    assert ran.status == 0 and "output.latency = 1" in ran.err


def draft(stages, **widths):
    ports = [Port(name, width, not name.startswith("out")) for name, width in widths.items()]
    return draft_port_map(ports, Config.from_dict({"stages": stages}))


def test_the_draft_pairs_exact_names_first():
    numbers = dict.fromkeys(["weight_gr", "ccm_gr", "ccm_gb", "blc_gb", "blc_r"], 12)
    text = draft(["black_level", "demosaic", "ccm"], in_raw=10, out_rgb=30, taps_b=90, **numbers)
    ties = {
        k: v["value"] if isinstance(v, dict) else v for k, v in tomllib.loads(text)["tie"].items()
    }
    assert (ties["ccm_gr"], ties["ccm_gb"], ties["taps_b"]) == ("ccm_gr", "ccm_gb", 0)
    assert (ties["blc_gb"], ties["blc_r"]) == ("black_level_level_gb", "black_level_level_r")
    assert ties["weight_gr"] != "ccm_gr"


def test_the_draft_knows_packets_and_low_resets():
    flags = dict.fromkeys(["rst_n_video", "nreset", "reset_cpu", "in_endofpacket", "out_eop"], 1)
    text = draft(["ccm"], in_data=30, out_data=30, **flags)
    keys = tomllib.loads(text)
    assert keys["reset"] == ["!rst_n_video", "!nreset", "reset_cpu"] and "tie" not in keys
    assert (keys["input"]["eof"], keys["output"]["eof"]) == ("in_endofpacket", "out_eop")
    assert "# check" in next(line for line in text.splitlines() if line.startswith("reset"))


def test_the_draft_finds_a_bus_by_several_names_only():
    video = {"iDATA": 30, "iDVAL": 1, "out_data": 30, "out_valid": 1}
    assert tomllib.loads(draft(["ccm"], **video, pixel_stb=1))["tie"] == {"pixel_stb": 0}
    text = draft(["ccm"], **video, wb_stb_i=1, wb_we_i=1, wb_adr_i=8, wb_dat_i=32)
    assert "Wishbone" in text and "[tie]" not in text and 'valid = "iDVAL"' in text


def test_the_draft_leaves_a_bus_alone(bitisp):
    text = bitisp("ports", "--rtl", BOARD, "--top", "on_avalon", "--set", "bits=8").out
    assert "Avalon-MM" in text and "avs_" not in text


@pytest.mark.long
def test_save_actual_writes_what_the_rtl_gave(bitisp):
    codes = np.random.default_rng(0).integers(0, 256, (8, 12), np.uint8)
    Path("in.pgm").write_bytes(b"P5 12 8 255\n" + codes.tobytes())
    y, x = np.indices(codes.shape)
    command = board("chequer", "output.ignore_frames = 1", fault="STUCK_BIT", size=None)
    assert bitisp(*command, "in.pgm", "--save-actual", "rtl.npy").status == 1
    assert np.array_equal(np.load("rtl.npy"), codes ^ 90 ^ x % 2 ^ y % 2 * 2 | 1)
    assert bitisp(*command, "in.pgm", "--save-actual", "in.pgm").refused("in.pgm")
    assert bitisp(*command, "in.pgm", "--save-actual", "rtl.gif").refused(".gif")
    ran = bitisp(*board("chequer"), "--save-actual", "all/f.png", "--json")
    assert len([*Path("all").glob("f_*.png")]) == ran.json["runs"][0]["frames"]
