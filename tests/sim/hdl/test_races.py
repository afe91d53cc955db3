"""In each design with a race, the comment `// here` marks the line that must be named."""

import pytest

from sim.hdl.linted import inverter, line_of, linted, marked
from sim.own_rtl import ICARUS, needs_icarus

WRITER = "always @(posedge clk) a = d; // here\n"
WIRE = "endmodule module pass(input [7:0] x, output [7:0] y); assign y = x; endmodule"
FLOP = (
    "endmodule module flop(input k, input [7:0] x, output reg [7:0] y); always @(posedge k) y <= x;"
)
BUS = "endmodule interface bus; logic [7:0] v; modport in(input v); endinterface\n"
BUS += "module sink(input k, bus.in p, output reg [7:0] y); always @(posedge k) y <= p.v;"
LOW_HALF = "always @(posedge clk) a[3:0] = d; // here\n always @(posedge clk) a[7:4] <= d;\n"
DIVIDED = "logic [1:0] n; always @(posedge clk) n <= n + 1;\n"

RACES = {
    "direct": WRITER + "always @(posedge clk) q <= a;",
    "condition": WRITER + "always @(posedge clk) if (a[2]) q <= 1; else q <= 2;",
    "case label": WRITER + "always @(posedge clk) case (d) a: q <= 1; default: q <= 2; endcase",
    "address": WRITER + "always @(posedge clk) begin m[a[1:0]] <= d; q <= m[0]; end",
    "assignments": WRITER + "assign b = a + 1; assign t = ~b; always @(posedge clk) q <= t;",
    "combinational": WRITER + "always @* begin t = a; b = t; end always @(posedge clk) q <= b;",
    "function": WRITER
    + "function [7:0] f(input x); f = a + x; endfunction always @(posedge clk) q <= f(en);",
    "early return": WRITER
    + """function [7:0] f(input x); if (x) return 1; return 2; endfunction
    always @(posedge clk) q <= f(a[0]);""",
    "task output": """task put(output [7:0] y); y = d; endtask
    always @(posedge clk) put(a); // here
    always @(posedge clk) q <= a;""",
    "task body": """task put; a = d; endtask // here
    always @(posedge clk) put; always @(posedge clk) q <= a;""",
    "ports": WRITER + "pass u(a, b); always @(posedge clk) q <= b;" + WIRE,
    "reader below": WRITER + "flop u(clk, a, q);" + FLOP,
    "writer below": """src u(clk, d, a); always @(posedge clk) q <= a; endmodule
    module src(input k, input [7:0] x, output reg [7:0] y); always @(posedge k) y = x; // here""",
    "path": """if (1) begin : g src u(clk, d); end always @(posedge clk) q <= g.u.y; endmodule
    module src(input k, input [7:0] x); reg [7:0] y; always @(posedge k) y = x; // here""",
    "interface": "bus s(); always @(posedge clk) s.v = d; // here\n sink u(clk, s, q);" + BUS,
    "interface array": "bus s[1:2](); always @(posedge clk) s[2].v = d; // here\n"
    + "sink u(clk, s[2], q);"
    + BUS,
    "instance array": WRITER + "flop u[1:0](clk, {a, d}, {q, b});" + FLOP,
    "element": "always @(posedge clk) m[1] = d; // here\n always @(posedge clk) q <= m[1];",
    "memory": "always @(posedge clk) m[d[1:0]] = d; // here\n always @(posedge clk) q <= m[2];",
    "huge memory": """reg [31:0] big[0:1<<24]; always @(posedge clk) big[d] = d; // here
    always @(posedge clk) q <= big[5];""",
    "part": LOW_HALF + "always @(posedge clk) q <= a[4:3];",
    "joined clocks": WRITER + "always @(posedge clk2) q <= a;",
    "inverted twice": WRITER + "assign c = !clk; always @(negedge c) q <= a;",
    "gated clock": WRITER + "assign c = clk & en; always @(posedge c) q <= a;",
    "gate": WRITER + "assign c = clk & a[0]; always @(posedge c) q <= q + 1;",
    "divided clocks": DIVIDED
    + "always @(posedge n[0]) a = a + 1; // here\n always @(posedge n[1]) q <= a;",
    "own logic": """assign b = ~a; always @(posedge clk) begin a = d; // here
    q <= b; end""",
    "temporary on one path": WRITER + "always @(posedge clk) begin if (en) a = 0; q <= a; end",
    "late in a loop": WRITER
    + """always @(posedge clk) begin : s reg [7:0] x, y, z, w; {x, y, z, w} = 0;
    for (i = 0; i < d; i++) begin x = y; y = z; z = w; w = a; end q <= x; end""",
    "after a reset": """always @(posedge clk or posedge rst) if (rst) a <= 0; else a = 1; // here
    always @(posedge clk) q <= a;""",
    "through a register": WRITER + "always @(posedge clk) b <= a; always @(negedge clk) q <= b;",
}

SOUND = {
    "temporary": "always @(posedge clk) begin t = d + 1; q <= t; end",
    "counter": "always @(posedge clk) begin a = a + d; q <= a; end",
    "next state": "assign b = a + d; always @(posedge clk) begin q <= b; if (en) a = 0;"
    " else a = b; end",
    "shared temporary": """always @(posedge clk) begin t = d; a <= t; end
    always @(posedge clk) begin if (en) t = a; else t = 0; q <= t; end""",
    "shared loop variable": """always @(posedge clk) for (i = 0; i < 8; i++) a[i] <= d[7 - i];
    always @* for (i = 0; i < 8; i++) b[i] = a[7 - i];
    always @(posedge clk) for (i = 0; i < d; i++) q[i] <= b[i];""",
    "shared array": """always @(posedge clk) begin for (i = 0; i < 4; i++) m[i] = d; a <= m[en]; end
    always @(posedge clk) begin for (i = 3; i >= 0; i--) m[i] = a; q <= m[en]; end""",
    "shared function": """function [7:0] f(input [7:0] x); reg [7:0] y; y = x; f = y + 1;
    endfunction     always @(posedge clk) a <= f(d); always @(posedge clk) q <= f(a);""",
    "other edge": WRITER + "always @(negedge clk) q <= a;",
    "inverted clock": WRITER + "assign c = ~clk; flop u(c, a, q);" + FLOP,
    "shared reset": """always @(posedge clk or posedge rst) if (rst) a = 0; else a = d;
    always @(negedge clk or posedge rst) if (rst) q <= 0; else q <= a;""",
    "only in reset": """always @(posedge clk or negedge rst) if (!rst) a = 0; else a <= d;
    always @(posedge clk) q <= a;""",
    "no output": WRITER + "always @(posedge clk) begin b <= a; q <= d; $display(a); end",
    "unused bits": WRITER + "always @(posedge clk) b <= {a[3:0], d[3:0]}; assign q = b[3:0];",
    "dead generate": WRITER
    + "if (0) always @(posedge clk) q <= a; else always @(posedge clk) q <= d;",
    "other part": LOW_HALF + "always @(posedge clk) q <= a[7:4];",
    "other part, through ports": LOW_HALF
    + "pass u({a[3:0], a[7:4]}, b); always @(posedge clk) q <= b[3:0];"
    + WIRE,
    "other element": """always @(posedge clk) for (i = 0; i < 2; i++) m[2 * i] = d;
    always @(posedge clk) begin m[1] <= d; q <= m[1]; end""",
    "other member": """struct {logic [7:0] x, y;} s; always @(posedge clk) s.x = d;
    always @(posedge clk) begin s.y <= d; q <= s.y; end""",
    "other instance": WRITER + "flop u[1:0](clk, {a, d}, {b, q});" + FLOP,
    "other interface": "bus s[1:2](); always @(posedge clk) s[2].v = d; assign s[1].v = d;"
    + "sink u(clk, s[1], q);"
    + BUS,
    "true dual-port RAM": """always @(posedge clk) begin if (en) m[d[1:0]] <= d; a <= m[d[1:0]]; end
    always @(posedge clk2) begin if (rst) m[d[3:2]] <= a; q <= m[d[3:2]]; end""",
    "constant table": "const logic [1:0][7:0] k = 16'h1234; always @(posedge clk) q <= k[en];",
    "long chain": "always @(posedge clk) "
    + "".join(f"if (d + en == {n}) q <= {n * 7 % 256}; else " for n in range(300))
    + "q <= 0;",
}


@pytest.mark.parametrize("name", RACES)
def test_a_race_is_named_by_its_line(name, tmp_path):
    found = [finding for finding in linted(tmp_path, RACES[name]) if finding.kind == "race"]
    assert [line_of(finding) for finding in found] == marked(RACES[name])
    assert found[0].forbids_pass


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_design_has_no_finding(name, tmp_path):
    assert linted(tmp_path, SOUND[name]) == []


def test_the_port_map_says_which_clocks_are_inverted(tmp_path):
    clocks = {("clk", 0): False, ("clk2", 0): True}
    assert not linted(tmp_path, WRITER + "always @(posedge clk2) q <= a;", clocks=clocks)
    assert linted(tmp_path, WRITER + "always @(negedge clk2) q <= a;", clocks=clocks)


def test_a_constant_under_the_synchronous_reset_is_no_race(tmp_path):
    body = "always @(posedge clk) if (rst == 0) a = {}; else a <= d; always @(posedge clk) q <= a;"
    low, high = {("rst", 0): True}, {("rst", 0): False}
    assert not linted(tmp_path, body.format(0), resets=low)
    assert linted(tmp_path, body.format(0), resets=high)
    assert linted(tmp_path, body.format("d"), resets=low)


@pytest.mark.parametrize(("operator", "forbids"), [("=", True), ("<=", False)])
def test_data_into_a_derived_clock(operator, forbids, tmp_path):
    body = f"always @(posedge clk) c {operator} !c;\n always @(posedge clk) a <= d;\n"
    (found,) = linted(tmp_path, body + "always @(posedge c) q <= a;")
    assert (found.kind, line_of(found), found.forbids_pass) == ("derived clock", 3, forbids)
    assert not linted(tmp_path, body + "always @(posedge c) q <= q + 1;")


def test_a_race_fails_a_run_in_which_every_pixel_matches(bitisp):
    """In hardware the data takes two clocks, and `ok` one."""
    body = """reg [7:0] early; always @(posedge clk) early = ~d;
    always @(posedge clk) begin q <= early; ok <= en && !rst; end"""
    ran = bitisp(*inverter(body), "--json")
    assert ran.status == 1 and ran.json["mismatches"] == 0
    assert "top.sv:2" in ran.json["fault"] and "top.sv:3" in ran.json["fault"]
    assert ran.json["diagnosis"]["cause"] == "race"
    assert "assign early with <=" in ran.json["diagnosis"]["explanation"]


@pytest.mark.long
@pytest.mark.parametrize("simulator", [[], pytest.param(ICARUS, marks=needs_icarus)])
@pytest.mark.parametrize(
    ("valid", "status"),
    [("always @(posedge clk) ok <= en && !rst;", 0), ("assign ok = en && !rst;", 1)],
)
def test_an_output_written_with_blocking_is_a_flip_flop(bitisp, simulator, valid, status):
    ran = bitisp(*inverter("always @(posedge clk) q = ~d;\n" + valid), *simulator)
    assert ran.status == status and "note: top.sv:2: q is written with =" in ran.err
