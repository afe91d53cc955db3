"""Small designs for the tests of races and lint."""

from pathlib import Path

from bitisp_sim.hdl.flow.clocks import Wiring
from bitisp_sim.hdl.lint import findings
from bitisp_sim.hdl.syntax_tree import Tree
from bitisp_sim.simulators.sources import Sources

HEAD = """module top(input clk, clk2, rst, en, input [7:0] d, output logic [7:0] q);
  logic [7:0] a, b, t, m[0:3]; logic c; integer i;
"""
PORTS = """clock = "clk"
reset = "rst"
input = {data = "d", valid = "en"}
output = {data = "q", valid = "ok"}
"""


def linted(folder, body, **wiring):
    """The findings in `top`. Its body may go on, after `endmodule`, to other modules."""
    path = Path(folder, "top.sv")
    path.write_text(HEAD + body + "\n" * 2 + "endmodule\n" * (not body.endswith("endmodule")))
    return findings(Tree(Sources(files=[path]), "top"), Wiring(**wiring))


def marked(body):
    """The number of each line that has the comment `// here`."""
    return [n for n, line in enumerate((HEAD + body).splitlines(), 1) if "// here" in line]


def line_of(finding):
    return int(finding.place.rpartition(":")[2])


def inverter(body):
    """The command that compares a design with 255 - x. It writes its files here."""
    ports = "input clk, rst, en, input [7:0] d, output logic ok, output logic [7:0] q"
    Path("top.sv").write_text(f"module top({ports});\n{body}\nendmodule\n")
    Path("model.py").write_text("def invert(frame): return 255 - frame")
    Path("ports.toml").write_text(PORTS)
    design = ["--rtl", "top.sv", "--top", "top", "--ports", "ports.toml"]
    return ["verify", *design, "--model", "model.py:invert", "--size", "8x4"]
