"""Two and four pixels a clock, as a user meets them. test_stages.py has each stage."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from bitisp import BitispError, Config, Video, read_frame
from bitisp_rtl import RegisterMap
from bitisp_sim import Scoreboard, verify

FOUR = "--set", "core.pixels_per_clock=4"
IDENTITY = {"stages": ["ccm"], "ccm": {"matrix": np.eye(3).tolist()}}


def test_a_width_that_is_no_multiple_is_refused(bitisp):
    words = "core.pixels_per_clock", "1922", "multiple of 4"
    assert bitisp("rtl", *FOUR, "--set", "core.width=1922", "-o", "core").refused(*words)
    assert bitisp("verify", *FOUR, "--size", "1922x4").refused(*words)
    assert bitisp("vectors", *FOUR, "--size", "1922x4", "--top", "t", "-o", "v").refused(*words)
    with pytest.raises(BitispError, match="multiple of 2"):
        Scoreboard(Config.from_dict({"core": {"pixels_per_clock": 2}})).send(
            np.ones((2, 3, 3), int)
        )


def test_registers_differ_only_in_width_and_shape():
    keys = {"stages": ["demosaic"], "core": {"max_width": 1999}}
    one = Config.from_dict(keys)
    four = RegisterMap(one.updated({"core": {"pixels_per_clock": 4}}))
    assert {r.name for r in RegisterMap(one) if r != four[r.name]} == {
        "width",
        "max_width",
        "shape",
    }
    assert four["width"].allowed == ", 4 to 1996 in steps of 4"


def test_a_scoreboard_packs_pixels_tightly_with_the_first_lowest():
    board = Scoreboard(Config.from_dict(IDENTITY | {"core": {"pixels_per_clock": 4}}))
    frame = np.arange(1000, 1024).reshape(1, 8, 3)
    digits = [f"{r:010b}{b:010b}{g:010b}" for r, g, b in frame[0]]
    due = [int("".join(digits[first : first + 4][::-1]), 2) for first in (0, 4)]
    assert board.send(frame) == [due]
    board.check(due[:1])
    assert board.pending == 4
    with pytest.raises(AssertionError, match="x=7"):
        board.check([due[1] ^ 1 << 119])


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_vectors(bitisp):
    stages = "--stage", "demosaic,ccm"
    assert bitisp("vectors", *FOUR, *stages, "--size", "8x3", "-o", "v").status == 0

    def simulate():
        line = "iverilog -o sim testbench.v bitisp_core.v bitisp_values.v && vvp sim"
        return subprocess.run(line, shell=True, cwd="v", capture_output=True, text=True).stdout

    lines = Path("v/expected.hex").read_text().split()
    assert f"PASS: {4 * len(lines)} pixels" in simulate()
    lines[-1] = f"{int(lines[-1], 16) ^ 1 << 119:x}"
    Path("v/expected.hex").write_text("\n".join(lines))
    assert "FAIL: 1 mismatches" in simulate()


@pytest.mark.slow
@pytest.mark.skipif("BITISP_DATA" not in os.environ, reason="BITISP_DATA is not set")
@pytest.mark.parametrize("lanes", [2, 4])
def test_a_real_raw_at_4k_runs_at_full_rate(lanes):
    path = Path(os.environ["BITISP_DATA"], "raw", "ColorCheckerRAW_1920x1080_12bit_BGGR.raw")
    quads = (read_frame(path, Video(12, "bayer", "bggr")) >> 2).reshape(540, 2, 960, 2)
    frame = quads.repeat(2, 0).repeat(2, 2).reshape(2160, 3840)
    stages = ["black_level", "demosaic", "level", "awb", "ccm", "gamma"]
    keys = {"stages": stages, "pattern": "bggr", "core": {"pixels_per_clock": lanes}}
    result = verify(Config.from_dict(keys), [frame] * 3, stalls=0)
    assert result.passed and result.pixels == 3 * 3840 * 2160, str(result)
    print(f"{result.cycles * lanes / result.pixels - 1:.3%} more cycles than beats")
    assert result.cycles <= 1.01 * result.pixels / lanes
