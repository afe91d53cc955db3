"""Inputs of 17 to 24 bits: a user's RTL against a model or a stage, and the core."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from bitisp import Config, Video, read_frame
from bitisp_sim import Scoreboard
from bitisp_sim.diagnosis.inference import Samples, channel
from sim.hdl.vhdl_blocks import ENTITY, HANDSHAKE, needs_ghdl
from sim.own_rtl import ICARUS, SIZE, failure, needs_icarus

DEEP = Path(__file__).parent / "designs" / "deep.sv"
MODEL = """\
def inverted(frame):
    return {top} - frame

def gray(frame):
    return inverted(frame) ^ inverted(frame) >> 1
"""
PLUGIN = """\
from bitisp.stage import Stage
from bitisp.video import DEPTHS
from bitisp_rtl.stage import StageRtl

class Gray(Stage):
    name = "gray"
    depths = DEPTHS

    def pixels(self, *channels):
        inverted = [self.input.full_scale - v.raw.astype(int) for v in channels]
        return [type(channels[0])(v ^ v >> 1, self.output.fmt) for v in inverted]

class GrayRtl(StageRtl[Gray]):
    def pixels(self, p, *channels):
        return [p.reg("gray", lambda v: ~v ^ ~v >> 1, v) for v in channels]
"""
STAGE = ["--plugin", "gray.py", "--stage", "gray"]
OWN_MODEL = ["--model", "model.py:gray"]
FRAME = np.random.default_rng(0).integers(0, 1 << 24, (12, 24, 3), np.uint32)
long, slow = pytest.mark.long, pytest.mark.slow


def gray(frame, bits=24):
    return (2**bits - 1 - frame) ^ (2**bits - 1 - frame) >> 1


@pytest.fixture(autouse=True)
def files(bitisp):
    Path("gray.py").write_text(PLUGIN)
    np.save("in.npy", FRAME)


def deep(*lines, fault=0, bits=24, samples=3):
    Path("model.py").write_text(MODEL.format(top=2**bits - 1))
    Path("ports.toml").write_text("\n".join([f"tie.fault = {fault}", *lines]))
    sizes = ["--param", f"BITS={bits}", "--param", f"SAMPLES={samples}", "--set", f"bits={bits}"]
    return ["verify", "--rtl", DEEP, "--top", "deep", "--ports", "ports.toml", *sizes]


@long
@pytest.mark.parametrize("reference", [OWN_MODEL, STAGE])
def test_a_right_design_passes_and_its_frames_are_saved(bitisp, reference):
    assert bitisp(*deep(), *reference, *SIZE).status == 0
    assert bitisp(*deep(), *reference, "in.npy", "--save-actual", "out.tif").status == 0
    assert np.array_equal(read_frame("out.tif", Video(24)), gray(FRAME))


@long
@pytest.mark.parametrize(
    ("fault", "cause", "text"),
    [
        (2, "stuck_bit", "channel 1 never changes its bit 23"),
        (3, "wrong_bit", "channel 1 is wrong in its bit 23 alone"),
    ],
)
def test_a_wrong_top_bit_is_named(bitisp, fault, cause, text):
    found = failure(bitisp, *deep(fault=fault), *OWN_MODEL, *SIZE, "--report", "report.html")
    assert found["diagnosis"]["cause"] == cause and text in found["diagnosis"]["explanation"]
    assert found["max_error"] == 1 << 23
    assert "RTL, on a log scale" in Path("report.html").read_text()


@long
def test_a_tap_finds_a_top_bit_that_is_lost_at_the_input(bitisp):
    tap = '[[tap]]\nfunction = "inverted"\ndata = "inverted"\norder = "gbr"\nbits = 24'
    found = failure(bitisp, *deep(tap, 'valid = "moves"', fault=1), *OWN_MODEL, *SIZE)
    assert "channel 1 never changes its bit 23" in found["taps"][0]["detail"]


@long
def test_the_stress_trials(bitisp):
    trials = bitisp(*deep(), *OWN_MODEL, *SIZE, "--stress", "--json").json["stress"]
    passed = {trial["name"] for trial in trials if trial["status"] == "pass"}
    assert passed >= {"reset", "short_line", "long_stalls", "many_frames"}


@long
@needs_icarus
@pytest.mark.parametrize(
    ("bits", "samples", "lines"),
    [
        (24, 12, ["input.pixels_per_clock = 4", "output.pixels_per_clock = 4"]),
        (17, 1, []),
        (20, 3, ["input.bits = 20"]),
    ],
)
def test_icarus(bitisp, bits, samples, lines):
    frame = (FRAME if samples > 1 else FRAME[..., 0]) >> 24 - bits
    np.save("in.npy", frame)
    command = [*deep(*lines, bits=bits, samples=samples), *OWN_MODEL, *ICARUS, "in.npy"]
    assert bitisp(*command, "--save-actual", "out.npy").status == 0
    assert np.array_equal(np.load("out.npy"), gray(frame, bits))


@long
@needs_icarus
def test_a_port_that_is_narrower_than_the_stage_carries_its_top_bits(bitisp):
    command = [*deep("input.bits = 18", "output.bits = 18", bits=18), "--set", "bits=24"]
    assert bitisp(*command, *STAGE, "--size", "8x2", *ICARUS).status == 0


@long
@needs_ghdl
@needs_icarus
def test_vhdl(bitisp):
    entity = ENTITY.replace("7 downto", "23 downto")
    Path("model.py").write_text(MODEL.format(top=2**24 - 1))
    command = ["verify", "--rtl", "dut.vhd", "--top", "dut", "--model", "model.py:inverted"]
    body = f"{HANDSHAKE} m_axis_tdata <= not s_axis_tdata;"
    Path("dut.vhd").write_text(f"{entity}architecture a of dut is begin {body} end;")
    np.save("in.npy", FRAME[..., 0])
    options = ["--set", "bits=24", "in.npy", "--save-actual", "out.npy"]
    assert bitisp(*command, *options, *ICARUS).status == 0
    assert np.array_equal(np.load("out.npy"), 2**24 - 1 - FRAME[..., 0])


@long
@needs_icarus
def test_the_core_and_its_vectors_at_four_pixels_a_clock(bitisp):
    keys = [*STAGE, "--set", "bits=24", "--set", "core.pixels_per_clock=4", "in.npy"]
    assert bitisp("verify", *keys, *ICARUS).status == 0
    assert bitisp("vectors", *keys, "-o", "out").status == 0
    for name, frame in (("stimulus", FRAME), ("expected", gray(FRAME))):
        beat = b"".join(int(v).to_bytes(3) for v in frame[0, 3::-1][:, [0, 2, 1]].ravel())
        assert Path(f"out/{name}.hex").read_text().split()[0] == f"1{beat.hex()}"
    ran = subprocess.run(
        "iverilog -g2012 *.v && vvp a.out", shell=True, cwd="out", capture_output=True, check=True
    )
    assert b"PASS" in ran.stdout


@slow
def test_the_core_between_a_camera_and_a_display(bitisp):
    edges = ["--edge", "camera,sync", "--size", "8x4"]
    assert bitisp("verify", *STAGE, "--set", "bits=22", *edges).status == 0


def test_a_port_map_is_drafted_with_no_stage(bitisp):
    draft = ["ports", "--rtl", DEEP, "--top", "deep", "--set", "bits=24", "--param", "SAMPLES=6"]
    assert bitisp(*draft).out.count("pixels_per_clock = 2") == 2


def test_the_scoreboard_sees_the_top_bit():
    keys = {"bits": 8, "stages": ["decompand"], "decompand": {"out_bits": 24, "mosaic": False}}
    board = Scoreboard(Config.from_dict(keys))
    board.send([[[255, 1, 2], [255, 1, 2]]])
    board.check([word := 0xFFFFFF_020202_010101])
    with pytest.raises(AssertionError, match=f"{2**23 - 1}"):
        board.check([word ^ 1 << 71])


def test_the_samples_for_an_inference_keep_every_bit():
    rows = Samples([FRAME, FRAME], [gray(FRAME)] * 2, range(3)).pairs(np.asarray, channel(2))
    due = np.dstack([FRAME, gray(FRAME)[..., 2]]).reshape(-1, 4)
    assert sorted(rows.tolist()) == sorted(due.tolist())
