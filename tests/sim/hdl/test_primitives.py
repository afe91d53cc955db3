"""Designs that use vendors' memories, or lack a module, through the command line."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from bitisp_sim.hdl.primitives.library import FILE, MODELS, SHARED
from bitisp_sim.targets.inspection import inspect_rtl
from bitisp_sim.targets.user_rtl import UserRtl
from sim.own_rtl import ICARUS, needs_icarus

HEADER = "module top (input clk, input [7:0] d, output [7:0] q);\n"
PLAIN = 'clock = "clk"\ninput.data = "d"\noutput.data = "q"\n'
VALID = "module top (input clk, input en, input [7:0] d, output [7:0] q, output reg done = 0);\n"
VALID_PORTS = PLAIN + 'input.valid = "en"\noutput.valid = "done"\n'
SIMULATORS = pytest.mark.parametrize("simulator", [[], pytest.param(ICARUS, marks=needs_icarus)])
ROM = 'altsyncram #(.operation_mode("ROM"), .width_a(8), .widthad_a(2), .init_file("{}")) rom ();'


def design(body, header=HEADER):
    Path("top.v").write_text(f"{header}{body}\nendmodule\n")
    return ["--rtl", "top.v", "--top", "top"]


def verify(bitisp, rtl, *options, model="def f(frame): return frame", ports=PLAIN):
    Path("model.py").write_text(model)
    Path("ports.toml").write_text(ports)
    common = ["--model", "model.py:f", "--ports", "ports.toml", "--size", "8x4", "--set", "bits=8"]
    return bitisp("verify", *rtl, *common, *options)


def inspected(tmp_path, **options):
    return inspect_rtl(UserRtl(["top.v"], "top", folder=tmp_path, **options))


LACKING = """\
  some_ram ram (.clock(clk), .data(d), .q(q));
  defparam ram.width = 8;
  some_pll #(4, 5) pll (clk, d);
  scfifo fifo ();"""


def test_ports_drafts_without_the_missing_modules(bitisp):
    ran = bitisp("ports", *design(LACKING))
    assert ran.status == 0 and 'data = "d"' in ran.out
    assert "no source defines some_pll, some_ram;" in ran.err


def test_verify_names_every_missing_module(bitisp):
    ran = verify(bitisp, design(LACKING))
    assert ran.refused("some_pll (", "top.v:4", "some_ram (", "--rtl") and "scfifo" not in ran.err


def test_a_module_that_the_top_does_not_use_may_be_missing(bitisp, tmp_path):
    design("endmodule\nmodule spare; some_pll pll (); defparam pll.ratio = 2;")
    assert inspected(tmp_path).notes == []


def test_a_design_without_them_gets_no_models(bitisp, tmp_path):
    design("assign q = d;")
    assert FILE not in inspected(tmp_path).sources.generated


@pytest.mark.parametrize("place", ["lib/scfifo.v", "library.v"])
def test_the_users_own_module_comes_first(bitisp, tmp_path, place):
    design("scfifo #(.mine(1)) fifo (); VHI high ();")
    Path("lib").mkdir()
    Path(place).write_text("module scfifo #(parameter mine = 0); endmodule")
    Path("all.f").write_text("top.v -y lib" + " -v library.v" * (place == "library.v"))
    found = inspect_rtl(UserRtl(["all.f"], "top", folder=tmp_path))
    assert found.notes == ["bitisp's own models stand in for VHI"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('altsyncram m (); defparam m.enable_ecc = "TRUE";', "enable_ecc = 'TRUE'"),
        ("altsyncram #(.width_a(8), .width_b(24)) m ();", "width_b = 24"),
        ('xpm_fifo_axis #(.PACKET_FIFO("true")) m ();', "PACKET_FIFO = 'true'"),
        ('xpm_memory_sprom #(.READ_RESET_VALUE_A("0x1")) m ();', "READ_RESET_VALUE_A = '0x1'"),
        ('DP16KD #(.INITVAL_3F("0x12")) m ();', "INITVAL_3F = '0x12'"),
        ("xpm_fifo_sync #(.RD_DATA_COUNT_WIDTH(13)) m ();", "RD_DATA_COUNT_WIDTH = 13"),
        ("SP #(.WRITE_MODE(2'b11)) m ();", "WRITE_MODE = 3"),
        ("scfifo #(.lpm_unheard_of(1)) m ();", "lpm_unheard_of"),
        (ROM.format("lost.mif"), "init_file = 'lost.mif': there is no such file"),
        (ROM.format("long.mif"), "it has 5 words, but the memory has 4"),
        (ROM.format("wide.mif"), "0x100 does not fit in 8 bits"),
    ],
)
def test_what_a_model_does_not_implement_is_refused(bitisp, body, words):
    Path("long.mif").write_text("WIDTH=8; DEPTH=5; CONTENT BEGIN [0..4] : 1; END;")
    Path("wide.mif").write_text("WIDTH=9; DEPTH=4; CONTENT BEGIN [0..3] : 100; END;")
    ran = verify(bitisp, design(body))
    assert ran.refused("top.v:2", words), ran.err


def test_a_file_from_another_computer_is_found_by_its_name_and_is_part_of_the_build(
    bitisp, tmp_path
):
    design(ROM.format(r"C:\\work\\table.mif"))
    Path("ip").mkdir()
    keys = []
    for word in (1, 2):
        Path("ip/table.mif").write_text(f"WIDTH=8; DEPTH=4; CONTENT BEGIN [0..3] : {word}; END;")
        found = inspected(tmp_path, includes=["ip"])
        keys.append(found.sources.key())
    assert keys[0] != keys[1] and found.notes[-1].endswith(str(tmp_path / "ip" / "table.mif"))


@pytest.mark.long
@SIMULATORS
def test_a_chain_of_every_vendors_rom(bitisp, simulator):
    """Each multiplies by another odd number, so that no two faults can cancel."""

    def table(factor):
        return [factor * i % 256 for i in range(256)]

    def rows(factor, name, words, width, form):
        values = table(factor)
        numbers = (
            sum(word << width * i for i, word in enumerate(values[at : at + words]))
            for at in range(0, 256, words)
        )
        return ", ".join(f".{name.format(i)}({form.format(n)})" for i, n in enumerate(numbers))

    def pins(name, wire, lowest=0):
        return ", ".join(f".{name}{i + lowest}({wire}[{i}])" for i in range(8))

    entries = "".join(f"{i:x} : {word:x};\n" for i, word in enumerate(table(3)))
    Path("a.mif").write_text(f"WIDTH=8;\nDEPTH=256;\nCONTENT BEGIN\n{entries}END;\n")
    Path("b.mem").write_text("".join(f"{word:02x}\n" for word in table(5)))
    body = f"""wire [7:0] a, b, e; wire [31:0] c; wire [15:0] f; wire one, zero;
    altsyncram intel (.clock0(clk), .address_a(d), .q_a(a), .clocken0(), .aclr0());
    defparam intel.operation_mode = "ROM", intel.width_a = 8, intel.widthad_a = 8,
        intel.init_file = "a.mif", intel.outdata_reg_a = "CLOCK0", intel.outdata_aclr_a = "CLEAR0";
    xpm_memory_sprom #(.MEMORY_SIZE(2048), .READ_DATA_WIDTH_A(8), .MEMORY_INIT_FILE("b.mem")) amd (
        .clka(clk), .ena(1), .regcea(1), .rsta(0), .addra(a), .douta(b));
    pROM #(.BIT_WIDTH(8), {rows(7, "INIT_RAM_{:02X}", 32, 8, "256'h{:x}")}) gowin (
        .CLK(clk), .CE(one), .OCE(one), .RESET(zero), .AD({{3'b0, b, 3'b0}}), .DO(c));
    VHI high (.Z(one)); VLO low (.Z(zero));
    DP16KD #({rows(9, "INITVAL_{:02X}", 16, 20, '"0x{:080X}"')}) ecp5 (
        .CLKA(clk), {pins("ADA", "c", 4)}, .ADA12(zero), .ADA13(zero), {pins("DOA", "e")});
    SB_RAM40_4K #({rows(11, "INIT_{:X}", 16, 16, "256'h{:x}")}) ice40 (
        .RCLK(clk), .RE(1), .RADDR({{3'b0, e}}), .RDATA(f));
    assign q = f[7:0];
    reg [5:0] on_its_way = 0;
    always @(posedge clk) {{done, on_its_way}} <= {{on_its_way, en}};"""
    model = "def f(frame): return frame * 3 * 5 * 7 * 9 * 11 % 256"
    ran = verify(bitisp, design(body, VALID), *simulator, model=model, ports=VALID_PORTS)
    assert ran.status == 0, ran.out + ran.err
    assert "DP16KD, SB_RAM40_4K, VHI, VLO, altsyncram, pROM, xpm_memory_sprom" in ran.err


EARLIER = """import numpy as np
class f:
    kept = np.zeros({0}, int)
    def __call__(self, frame):
        stream = np.concatenate([self.kept, frame.ravel()])
        self.kept = stream[-{0}:]
        return stream[:-{0}].reshape(frame.shape)"""


@pytest.mark.long
def test_an_enable_comes_through_a_wizards_pulled_up_port(bitisp):
    body = """always @(posedge clk) done <= en;
      line line (.clock(clk), .clken(en), .shiftin(d), .shiftout(q));
    endmodule
    module line (clock, clken, shiftin, shiftout);
      input clock, clken; input [7:0] shiftin; output [7:0] shiftout; tri1 clken;
      altshift_taps taps (.clock(clock), .clken(clken), .shiftin(shiftin), .shiftout(shiftout),
                          .aclr());
      defparam taps.number_of_taps = 1, taps.tap_distance = 9;"""
    ran = verify(bitisp, design(body, VALID), model=EARLIER.format(8), ports=VALID_PORTS)
    assert ran.status == 0, ran.out + ran.err


@pytest.mark.long
@SIMULATORS
@pytest.mark.parametrize(("mode", "status"), [("OLD_DATA", 0), ("DONT_CARE", 1)])
def test_a_line_buffer_that_relies_on_a_collision_fails(bitisp, simulator, mode, status):
    body = f"""reg [2:0] x = 0;
    always @(posedge clk) begin done <= en; if (en) x <= x + 1; end
    altsyncram #(.operation_mode("DUAL_PORT"), .width_a(8), .widthad_a(3), .width_b(8),
        .widthad_b(3), .address_reg_b("CLOCK0"), .read_during_write_mode_mixed_ports("{mode}"))
    ram (.clock0(clk), .wren_a(en), .address_a(x), .data_a(d), .address_b(x), .q_b(q));"""
    rtl = design(body, VALID)
    ran = verify(bitisp, rtl, *simulator, model=EARLIER.format(8), ports=VALID_PORTS)
    assert ran.status == status, ran.out + ran.err


@pytest.mark.long
def test_a_chain_of_fifos_under_back_pressure(bitisp):
    header = """module top (input clk, input rst_n, input [7:0] s_tdata, input s_tvalid,
        output s_tready, output [7:0] m_tdata, output m_tvalid, input m_tready);\n"""
    body = """wire [7:0] a, b, c; wire a_valid, b_full, b_empty, c_full, c_empty, d_full, d_empty;
    xpm_fifo_axis #(.FIFO_DEPTH(16), .TDATA_WIDTH(8)) first (.s_aclk(clk), .s_aresetn(rst_n),
        .s_axis_tdata(s_tdata), .s_axis_tvalid(s_tvalid), .s_axis_tready(s_tready),
        .m_axis_tdata(a), .m_axis_tvalid(a_valid), .m_axis_tready(!b_full));
    scfifo #(.lpm_width(8), .lpm_widthu(2), .lpm_numwords(4), .lpm_showahead("ON")) second (
        .clock(clk), .data(a), .wrreq(a_valid), .full(b_full),
        .q(b), .empty(b_empty), .rdreq(!c_full));
    dcfifo #(.lpm_width(8), .lpm_widthu(3), .lpm_numwords(8), .lpm_showahead("ON")) third (
        .wrclk(clk), .data(b), .wrreq(!b_empty), .wrfull(c_full),
        .rdclk(clk), .q(c), .rdempty(c_empty), .rdreq(!d_full));
    xpm_fifo_async #(.FIFO_WRITE_DEPTH(16), .WRITE_DATA_WIDTH(8), .READ_MODE("fwft"),
        .FULL_RESET_VALUE(1)) last (.rst(!rst_n), .wr_clk(clk), .din(c), .wr_en(!c_empty),
        .full(d_full), .rd_clk(clk), .dout(m_tdata), .empty(d_empty), .rd_en(m_tready));
    assign m_tvalid = !d_empty;"""
    ran = verify(bitisp, design(body, header), ports="")
    assert ran.status == 0, ran.out + ran.err


@pytest.mark.long
def test_the_wheel_ships_the_models(tmp_path):
    root = Path(__file__).parents[3]
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=root, check=True)
    shipped = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    files = [*SHARED, *MODELS.values()]
    assert MODELS and all("/".join(path.parts[-5:]) in shipped for path in files)
