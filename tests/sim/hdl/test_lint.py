"""The comment `// here` marks the line that must be named."""

from pathlib import Path

import pytest

from bitisp_sim.hdl.finding import SHOWN, apply_findings
from bitisp_sim.hdl.lint import cached_findings, findings
from bitisp_sim.hdl.syntax_tree import Tree
from bitisp_sim.result import Result
from bitisp_sim.simulators.sources import Sources
from sim.hdl.linted import HEAD, inverter, line_of, linted, marked
from sim.own_rtl import ICARUS, needs_icarus

BOTH, ONLY_ICARUS, NEITHER = (True, True), (False, True), (False, False)
PART = "endmodule module part(input e, input [7:0] x, output [7:0] y); "

FAULTS = {
    "unlisted": ("sensitivity list", BOTH, "always @(d) q = d + en; // here"),
    "unlisted bit": ("sensitivity list", BOTH, "always @(d[0]) q = d[1:0]; // here"),
    "unlisted, unused": ("sensitivity list", NEITHER, "always @(d) a = d + en; // here"),
    "hidden in a function": (
        "sensitivity list",
        ONLY_ICARUS,
        "function [7:0] f(input x); f = d + x; endfunction // here\n assign q = f(en);",
    ),
    "read too early": (
        "evaluation order",
        ONLY_ICARUS,
        "always @* begin q = t; t = d; end // here",
    ),
    "two assignments": ("two drivers", BOTH, "assign q = d;\n assign q[3] = en; // here"),
    "two blocks": (
        "two drivers",
        BOTH,
        "always @(posedge clk) if (en) q <= d;\n always @(negedge clk) if (rst) q <= 0; // here",
    ),
    "one element": (
        "two drivers",
        BOTH,
        "assign q = m[0]; always @(posedge clk) m[en] <= d;\n"
        "always @(posedge clk) if (rst) m[0] <= 0; // here",
    ),
    "a port too": (
        "two drivers",
        BOTH,
        "assign q = 0;\n part u(en, d, q); // here\n" + PART + "assign y = x;",
    ),
    "a constant too": ("two drivers", BOTH, "assign a = 0, q = a;\n assign a = d; // here"),
    "a temporary of two combinational blocks": (
        "two drivers",
        BOTH,
        "always @* begin t = d; a = t + 1; end\n always @* begin t = ~d; q = t + a; end // here",
    ),
    "two drivers, unused": ("two drivers", NEITHER, "assign a = d;\n assign a = ~d; // here"),
    "said twice": ("two drivers", NEITHER, "assign q = d;\n assign q = d; // here"),
    "no else": ("latch", NEITHER, "always @* if (en) q = d; // here"),
    "no default": ("latch", NEITHER, "always @* case (d[1:0]) 0, 1, 2: q <= d; endcase // here"),
    "fed back": ("latch", NEITHER, "always @* q = en ? d : q; // here"),
}

TIDY = {
    "full list": "always @(d or en) begin t = d; q = t + en; end",
    "constants unlisted": "initial m[0] = 1; assign a = 5; always @(en) q = m[en] + a;",
    "always_comb": "function [7:0] f(input x); f = d + x; endfunction always_comb q = f(en);",
    "always_latch": "always_latch if (en) q = d;",
    "default first": "always @* begin q = 0; if (en) q[d[2:0]] = 1; end",
    "full case": "always @* case (d[1:0]) 0, 1: q = 1; 2: q = 2; 3: q = d; endcase",
    "full casez": "always @* casez (d[2:0]) 3'b??1: q = 1; 3'b?10: q = 2; 3'b?00: q = d; endcase",
    "temporary on one path": "always @* if (en) begin t = d; q = t; end else q = 0;",
    "carry chain": "always @* begin q[0] = en; for (i = 1; i < 8; i++) q[i] = q[i-1] & d[i]; end",
    "halves": "always @* for (i = 0; i < 4; i++) q[i] = d[i]; assign q[7:4] = 0;",
    "generated": "for (genvar g = 0; g < 8; g++) always @(posedge clk) q[g] <= d[7 - g];",
    "index from a function": """function int at(int n); return 4 * n; endfunction
    assign q[at(0) +: 4] = d; assign q[at(1) +: 4] = ~d;""",
    "long loops": """reg [7:0] r[0:4095]; assign q = r[{d, 4'b0}];
    always @* for (i = 0; i < 2048; i++) r[i] = d;
    always @* for (i = 2048; i < 4096; i++) r[i] = ~d;""",
    "three-state": "wire [7:0] w; assign q = w; part u(en, d, w), v(!en, ~d, w);"
    + PART
    + "assign y = e ? x : 8'bz;",
    "undriven port": "wire [7:0] w = d; assign q = w; part u(en, d, w);" + PART,
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_by_its_line(name, tmp_path):
    kind, forbids, body = FAULTS[name]
    (found,) = linted(tmp_path, body)
    assert (found.kind, [line_of(found)]) == (kind, marked(body))
    assert (found.forbids("verilator"), found.forbids("icarus")) == forbids


@pytest.mark.parametrize("name", TIDY)
def test_a_tidy_design_has_no_finding(name, tmp_path):
    assert linted(tmp_path, TIDY[name]) == []


def test_a_tied_port_that_is_not_listed_is_only_a_note(tmp_path):
    (found,) = linted(tmp_path, "always @(en) q = d + en;", tied={"d": 0xFF})
    assert found.kind == "sensitivity list" and not found.forbids_pass
    assert linted(tmp_path, "always @(en) q = d + en;", tied={"d": 0x0F})[0].forbids_pass


def test_generated_text_has_no_findings():
    text = HEAD + "always @(d) q = d + en; endmodule"
    assert findings(Tree(Sources({"made.sv": text}), "top")) == []


def test_findings_are_cached_by_the_design(tmp_path):
    path = tmp_path / "top.sv"
    for listed, count in [("d", 1), ("d or en", 0), ("d", 1)]:
        path.write_text(f"{HEAD}always @({listed}) q = d + en; endmodule")
        tree = Tree(Sources(files=[path]), "top")
        assert len(cached_findings(tree)) == count and cached_findings(tree) == findings(tree)


def test_only_a_few_notes_are_shown(tmp_path):
    body = "".join(f"reg held{n}; always @* if (en) held{n} = rst;\n" for n in range(20))
    result = Result("run", pixels=1)
    apply_findings(result, linted(tmp_path, body), "verilator")
    assert result.passed and len(result.notes) == SHOWN + 1
    assert result.notes[-1].startswith(f"{20 - SHOWN} more")


@pytest.mark.long
@pytest.mark.parametrize("simulator", [[], pytest.param(ICARUS, marks=needs_icarus)])
def test_an_incomplete_list_that_hides_a_wrong_design(bitisp, simulator):
    """The hardware adds 1 while the clock is low, and so at each edge that samples `q`."""
    body = "always @(d) q = ~d + !clk;\n assign ok = en && !rst;"
    ran = bitisp(*inverter(body), *simulator, "--json")
    assert ran.status == 1 and ran.json["diagnosis"]["cause"] == "sensitivity_list"
    assert ran.json["fault"].startswith("top.sv:2: clk is missing")


@pytest.mark.long
def test_an_exported_core_has_no_finding(bitisp):
    assert bitisp("rtl", "--preset", "camera", "-o", "core").status == 0
    files = sorted(Path("core").absolute().glob("*.v"))
    assert findings(Tree(Sources(files=files), "bitisp_core")) == []
