"""examples/camera, by its README's two commands."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[1] / "examples" / "camera"


def run(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout + done.stderr


@pytest.mark.long
def test_a_real_raw_reaches_the_cable(data, tmp_path):
    raw = data / "raw" / "openisp_1920x1080_10bit_RGGB.raw"
    assert "PASS" in run(sys.executable, EXAMPLE / "simulate.py", raw, tmp_path)


@pytest.mark.slow
def test_the_bitstream_meets_its_clocks(tmp_path):
    assert "PASS at 125.00 MHz" in run("sh", EXAMPLE / "build.sh", tmp_path)
    assert b"LFE5U-85F" in (tmp_path / "ulx3s.bit").read_bytes()[:100]
