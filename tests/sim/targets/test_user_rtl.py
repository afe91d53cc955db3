"""Sources, ports and tools: what is accepted, and what is refused with one line."""

import shutil
import tempfile
from pathlib import Path

import pytest

from bitisp import Config
from bitisp_rtl import RegisterMap
from sim.own_rtl import AXI_CCM, EXAMPLES, ICARUS, TINY, axi_ccm, edited, href_colour, needs_icarus

SIMULATORS = [
    pytest.param([], id="verilator"),
    pytest.param(ICARUS, id="icarus", marks=needs_icarus),
]


@pytest.fixture
def href(bitisp, tmp_path):
    """A copy of the href example, at an awkward path."""
    return shutil.copytree(EXAMPLES / "href_colour", tmp_path / "my désign 色")


@pytest.mark.long
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_change_is_never_served_stale(bitisp, href, simulator, monkeypatch):
    (href / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(href / "tmp"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    command = [*href_colour(href), *TINY, *simulator]
    assert bitisp(*command).status == 0

    table = href / "gamma.hex"
    words = table.read_text()
    bitisp("rom", "gamma", "--set", "bits=8", "-o", table)
    assert bitisp(*command).status == 1
    table.unlink()
    assert bitisp(*command).refused("gamma.hex", "not found")
    table.write_text(words)

    formats = href / "include" / "formats.vh"
    edited(formats, formats, "FRAC 7", "FRAC 8")
    assert bitisp(*command).status == 1
    assert not list((href / "tmp").iterdir())


@needs_icarus
def test_an_include_that_only_icarus_reads(bitisp):
    guarded = '`ifndef VERILATOR\n`include "only.vh"\n`endif\nendmodule'
    command = [*axi_ccm(edited(AXI_CCM, "a.v", "endmodule", guarded)), *ICARUS, *TINY]
    Path("only.vh").write_text("")
    assert bitisp(*command).status == 0
    Path("only.vh").write_text("always @(posedge aclk) if (&valid) $finish;\n")
    ran = bitisp(*command)
    assert ran.status == 1 and "$finish" in ran.out


@needs_icarus
def test_a_module_is_found_beside_the_sources(bitisp, href):
    edited(href / "files.f", href / "files.f", "colour_row.v\n", "")
    assert bitisp(*href_colour(href), *ICARUS, *TINY).status == 0


@needs_icarus
def test_vsync_polarity(bitisp, href):
    ports, command = href / "ports.toml", [*href_colour(href), *ICARUS, *TINY, "--json"]
    edited(ports, ports, "[input]", '[input]\nvsync_active = "low"')
    assert bitisp(*command).json["diagnosis"]["cause"] == "flags"
    edited(ports, ports, "[output]", '[output]\nvsync_active = "low"')
    assert bitisp(*command).status == 0


@needs_icarus
def test_icarus_sees_a_missing_reset(bitisp):
    source = edited(AXI_CCM, "a.v", "if (!aresetn) valid <= 0;", "")
    assert "X or Z" in bitisp(*axi_ccm(source), *ICARUS, *TINY, "--json").json["fault"]


@pytest.mark.long
def test_lint_parameters_defines_and_waves(bitisp):
    untidy = """wire [3:0] narrow = `WIDE; reg latch; always @* if (aresetn) latch = narrow;
        reg [1:0] mixed; always @(posedge aclk) begin mixed[0] = 1; mixed[1] <= #1 0; end
        always @(posedge aclk) case (narrow) 0: ; 0: ; endcase
        endmodule"""
    source = edited(AXI_CCM, "a.v", "endmodule", untidy)
    options = ["-D", "WIDE=8'hff", "-P", "BITS=8", "--set", "bits=8", "--waves"]
    assert bitisp(*axi_ccm(source), *options, *TINY).status == 0
    trace = Path("waves.vcd").read_text()
    assert " sum_r " in trace and trace.count("\n#") > 1000


@needs_icarus
def test_waves_from_icarus(bitisp):
    assert bitisp(*axi_ccm(), *ICARUS, *TINY, "--waves-file", "é.vcd").status == 0
    assert " sum_r " in Path("é.vcd").read_text()


@needs_icarus
def test_valid_only_ports_with_other_names(bitisp):
    Path("plain.v").write_text(
        """module plain(input ck, clear, de, input [29:0] rgb, output ok, output [29:0] q);
             wire [31:0] wide;
             assign q = {wide[29:20], wide[9:0], wide[19:10]};
             axi_ccm core(.aclk(ck), .aresetn(clear), .m_axis_tready(1'b1), .m_axis_tvalid(ok),
               .s_axis_tdata({2'b0, rgb[29:20], rgb[9:0], rgb[19:10]}), .s_axis_tvalid(de),
               .s_axis_tuser(1'b0), .s_axis_tlast(1'b0), .m_axis_tdata(wide));
           endmodule"""
    )
    Path("ports.toml").write_text(
        """clock = "ck"
        reset = "clear"
        reset_active = "low"
        input = {data = "rgb", order = "bgr", valid = "de"}
        output = {data = "q", order = "bgr", valid = "ok"}
        blanking = {horizontal = 0, vertical = 0}"""
    )
    design = ["--rtl", AXI_CCM, "plain.v", "--top", "plain", "--ports", "ports.toml"]
    assert bitisp("verify", "--stage", "ccm", *design, *ICARUS, *TINY).status == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("colour_row.v", "out <= curve[linear];", "out <= curve[linear;", ["colour_row.v:26"]),
        ("include/formats.vh", "`endif", "wrong!\n`endif", ["formats.vh:8"]),
        ("href_colour.v", "module href_colour", "module other", ["href_colour", "not found"]),
        ("href_colour.v", "rst_n,", "rst_n, input real k,", ["port k", "real"]),
        ("href_colour.v", "rst_n,", "rst_n, enable,", ["nothing drives enable"]),
        ("files.f", "+incdir+include", "", ["colour_row.v:3", "formats.vh"]),
        ("files.f", "+incdir+include", "--pipe-filter rm", ["--pipe-filter"]),
        ("ports.toml", '"in_href"', '"hsync"', ["hsync", "input in_href", "output out_r[7:0]"]),
        ("ports.toml", '"in_href"', '"out_href"', ["no input 'out_href'"]),
        ("ports.toml", 'href = "in', 'herf = "in', ["input.herf", "did you mean href"]),
        ("ports.toml", "version = 1", "version = 2", ["version"]),
        ("ports.toml", '"ccm_rr"', '"ccm_xx"', ["ccm_xx", "ccm_rr"]),
        ("ports.toml", '"ccm_rr"', "5000", ["5000", "11 bits"]),
        ("config.toml", "bits = 8", "bits = 10", ["in_r has 8 bits", "10", "input in_g[7:0]"]),
    ],
)
def test_a_mistake_is_named(bitisp, href, file, old, new, words):
    edited(href / file, href / file, old, new)
    ran = bitisp(*href_colour(href))
    assert ran.refused(*words), ran.err


@pytest.mark.parametrize("name", ['a".v', "a$PATH.v"])
def test_a_path_that_verilator_would_misread(bitisp, name):
    assert bitisp(*axi_ccm(shutil.copy(AXI_CCM, name))).refused(name, "takes no path")


@needs_icarus
def test_register_writes_configure_a_design(bitisp):
    """The core is exported with one black level, and is written another."""
    bitisp("rtl", "--stage", "black_level", "--prefix", "cam", "-o", ".")
    options = ["--stage", "black_level", "--set", "black_level.level=40"]
    command = ["verify", *options, "--rtl", "cam.f", "--top", "cam_core", *ICARUS, "--size", "4x2"]
    assert bitisp(*command).status == 1
    registers = RegisterMap(Config.from_dict({"stages": ["black_level"]}))
    writes = [[r.address, r.name] for r in registers if r.kind == "setting"]
    Path("ports.toml").write_text(f"writes = {[*writes, [registers['commit'].address, 1]]}")
    assert bitisp(*command, "--ports", "ports.toml").status == 0


def test_no_compiler(bitisp, monkeypatch):
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", "")
    assert bitisp(*axi_ccm()).refused("no C++ compiler")
    Path("a.toml").touch()
    assert bitisp(*axi_ccm(), "-c", "a.toml", "-c", "a.toml").refused("no C++ compiler")


def test_an_old_verilator(bitisp, monkeypatch):
    old = Path("verilator").absolute()
    old.write_text("#!/bin/sh\necho Verilator 5.006 2023-01-22\n")
    old.chmod(0o755)
    monkeypatch.setenv("BITISP_VERILATOR", str(old))
    assert bitisp(*axi_ccm()).refused("5.006", "5.036")
