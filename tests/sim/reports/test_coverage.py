import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from sim.board import BOARD, board
from sim.own_rtl import ICARUS, edited

ALIGNED = ["--ignore-border", "1"]


def line_of(text):
    return next(n for n, line in enumerate(BOARD.read_text().splitlines(), 1) if text in line)


@pytest.mark.long
def test_the_line_that_never_ran_is_in_every_report(bitisp):
    source = edited(BOARD, Path("a <b>.sv"), "8'd67;", "8'd67; // <i>")
    command = [*board("two_blocks", "output.late = [0, 1]", source=source), *ALIGNED, "--coverage"]
    dead = line_of("8'd67")
    ran = bitisp(*command, "--json", "--report", "r.html")
    found = ran.json["coverage"]
    assert ran.status == 0 and found["missed"] == [f"a <b>.sv:{dead}"]
    assert 0.7 < found["lines"] < 1 and 0.5 < found["toggles"] < 1
    assert any(name.endswith(": wrong") for name in found["untoggled"])
    assert f"never ran: a <b>.sv:{dead}\n" in bitisp(*command).out
    page, lcov = Path("r.html").read_text(), Path("coverage.info").read_text()
    assert "// &lt;i&gt;" in page and "<b>" not in page
    assert f"DA:{dead},0\n" in lcov and lcov.count("SF:") == 1
    if shutil.which("lcov"):
        said = subprocess.check_output(["lcov", "--summary", "coverage.info"], text=True)
        assert f"{found['lines']:.1%}" in said


@pytest.mark.long
def test_counts_are_merged_over_jobs(bitisp):
    Path("d.v").write_text(
        "module d (input clk, s_tvalid, input [7:0] s_tdata,\n"
        "          output reg m_tvalid = 0, output reg [7:0] m_tdata);\n"
        "  always @(posedge clk) if (s_tvalid) case (s_tdata)\n"
        "    1: {m_tvalid, m_tdata} <= 257;\n"
        "    2: {m_tvalid, m_tdata} <= 258;\n"
        "    3: {m_tvalid, m_tdata} <= 259;\n"
        "  endcase else m_tvalid <= 0;\n"
        "endmodule\n"
    )
    Path("m.py").write_text("def same(frame): return frame")
    for code in (1, 2):
        Path(f"{code}.pgm").write_bytes(b"P5 4 4 255\n" + np.full(16, code, "u1").tobytes())
    design = ["--rtl", "d.v", "--top", "d", "--model", "m.py:same", "--coverage-file", "c.lcov"]
    found = bitisp("verify", "1.pgm", "2.pgm", *design, "--jobs", "2", "--json").json
    assert [run["coverage"]["missed"] for run in found["runs"]] == [
        ["d.v:5", "d.v:6"],
        ["d.v:4", "d.v:6"],
    ]
    assert found["coverage"]["missed"] == ["d.v:6"]
    assert "DA:4,16\nDA:5,16\nDA:6,0\n" in Path("c.lcov").read_text()


def test_coverage_that_cannot_be_had_is_refused(bitisp):
    assert bitisp("verify", "--coverage").refused("--coverage", "--rtl")
    assert bitisp(*board("chequer"), "--coverage", *ICARUS).refused("Verilator")
    Path("coverage.info").write_text("my notes")
    assert bitisp(*board("chequer"), "--coverage").refused("coverage.info", "--coverage-file")
