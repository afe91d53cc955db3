"""The designs and benches in examples/, and a faulty copy of each."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bitisp import Config
from bitisp_sim import Scoreboard, UserRtl, verify
from sim.own_rtl import AXI_CCM, EXAMPLES, ICARUS, TINY, axi_ccm, edited, href_colour, needs_icarus

CCM = Config.from_dict({"bits": 10, "stages": ["ccm"]})
UNROUNDED = ("sum_g <= gr + gg + gb + HALF", "sum_g <= gr + gg + gb")


@pytest.mark.parametrize("command", [axi_ccm(), href_colour()], ids=["axi", "href"])
@pytest.mark.parametrize(
    "simulator", [[], pytest.param(ICARUS + TINY, marks=needs_icarus)], ids=["verilator", "icarus"]
)
def test_the_designs_pass(bitisp, command, simulator):
    ran = bitisp(*command, *simulator, "--json")
    assert ran.status == 0 and ran.json["passed"] and ran.json["pixels"] > 500


def test_the_python_api():
    frames = np.random.default_rng(0).integers(0, 1024, (2, 8, 8, 3))
    rtl = UserRtl([str(AXI_CCM)], "axi_ccm")
    assert verify(CCM, list(frames), rtl=rtl).pixels == 128
    result = verify(CCM.updated({"ccm": {"overflow": "wrap"}}), list(frames), rtl=rtl)
    assert not result.passed and result.diagnosis.fix == ['ccm.overflow = "saturate"']


def cocotb_bench(folder, build, simulator):
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    environment |= {"SIM": simulator, "MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0"}
    command = [sys.executable, "-B", folder / "cocotb_bench.py", build]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.long
def test_the_cocotb_bench_passes(tmp_path):
    done = cocotb_bench(AXI_CCM.parent, tmp_path, "verilator")
    assert done.returncode == 0 and "PASS=1" in done.stdout, done.stdout + done.stderr


@needs_icarus
@pytest.mark.long
def test_the_cocotb_bench_fails_on_a_faulty_design(tmp_path):
    shutil.copy(EXAMPLES / "axi_ccm" / "cocotb_bench.py", tmp_path)
    edited(AXI_CCM, tmp_path / "axi_ccm.v", *UNROUNDED)
    done = cocotb_bench(tmp_path, tmp_path / "build", "icarus")
    assert done.returncode == 1 and "channel g" in done.stdout


def test_the_scoreboard_misses_nothing():
    swap = {"ccm": {"matrix": [[0, 0, 1], [0, 1, 0], [1, 0, 0]]}}
    board = Scoreboard(CCM.updated(swap))
    with pytest.raises(AssertionError):
        board.finish()
    assert board.send([[[1, 2, 3], [4, 5, 6]]]) == [[1 << 20 | 3 << 10 | 2, 4 << 20 | 6 << 10 | 5]]
    board.check([3 << 20 | 1 << 10 | 2])
    assert board.pending == 1
    with pytest.raises(AssertionError, match="never came"):
        board.finish()
    with pytest.raises(AssertionError, match=r"x=1, y=0, channel b.*expected 4, actual 7"):
        board.check([6 << 20 | 7 << 10 | 5])
    board.check([6 << 20 | 4 << 10 | 5])
    board.finish()
    with pytest.raises(AssertionError, match="not due"):
        board.check([0])


def run_testbench(*sources):
    subprocess.run(["iverilog", "-g2001", "-o", "sim", "testbench.v", *sources], check=True)
    return subprocess.check_output(["vvp", "sim"], text=True).splitlines()[-1]


@needs_icarus
@pytest.mark.parametrize(
    "fault",
    [
        UNROUNDED,
        ("user[2]", "user[1]"),
        ("m_axis_tready || !m_axis_tvalid", "1"),
        ("if (!aresetn) valid <= 0;", ""),
    ],
    ids=["rounding", "flag", "back-pressure", "no reset"],
)
def test_vectors_pass_the_example_and_fail_a_fault(bitisp, fault):
    ran = bitisp("vectors", "--stage", "ccm", "--top", "axi_ccm", *TINY, "-o", ".", "--json")
    edited("testbench.v", "testbench.v", "PATIENCE = 100000", "PATIENCE = 100")
    assert run_testbench(AXI_CCM) == f"PASS: {ran.json['pixels']} pixels"
    assert run_testbench(edited(AXI_CCM, "bad.v", *fault)).startswith("FAIL")
    Path("expected.hex").unlink()
    assert run_testbench(AXI_CCM).startswith("FAIL")


@needs_icarus
def test_vectors_for_an_exported_core_leave_it_as_it_is(bitisp):
    bitisp("rtl", "--stage", "ccm", "--prefix", "cam", "-o", ".")
    before = Path("cam_values.v").read_bytes()
    for more in (["--top", "cam_core"], ["--prefix", "cam"]):
        assert bitisp("vectors", "--stage", "ccm", *more, *TINY, "-o", ".").status == 0
        assert run_testbench("cam_core.v", "cam_values.v").startswith("PASS")
    assert Path("cam_values.v").read_bytes() == before


@needs_icarus
def test_vectors_for_our_own_core(bitisp):
    bitisp("vectors", "--stage", "ccm,gamma", "--set", "gamma.out_bits=8", *TINY, "-o", ".")
    assert run_testbench("bitisp_core.v", "bitisp_values.v").startswith("PASS")
    bitisp("vectors", "--stage", "ccm", "--set", "core.bus=false", *TINY, "-o", ".")
    assert run_testbench("bitisp_core.v", "bitisp_values.v").startswith("PASS")
