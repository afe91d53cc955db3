"""GHDL's simulation of the user's own source decides."""

import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from bitisp import BitispError
from sim.hdl.vhdl_blocks import (
    BODY,
    CONTEXT,
    COPY,
    ENTITY,
    FRAMES,
    HANDSHAKE,
    TAKEN,
    block,
    check,
    needs_ghdl,
)
from sim.own_rtl import TINY, needs_icarus, start, wait_until

pytestmark = [needs_ghdl, pytest.mark.usefixtures("bitisp")]
long = pytest.mark.long
SIMULATORS = ["verilator", pytest.param("icarus", marks=needs_icarus)]
ZERO = 'power_up = "zero"'


def test_a_driver_overrides_an_initial_value():
    block(
        'k <= x"20"; m_axis_tdata <= s_axis_tdata + k;', 'signal k : unsigned(7 downto 0) := x"00";'
    )
    assert check(lambda frame: frame + 32 & 255).passed
    assert check().mismatches == 512


@long
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_delays_a_reassigned_clock_and_a_falling_edge(simulator):
    block(
        """
        early <= aclk; late <= early after 2 ns;
        moves <= m_axis_tready or not valid;
        s_axis_tready <= moves after 3 ns; m_axis_tvalid <= valid;
        process (late, aresetn) begin
          if aresetn = '0' then valid <= '0';
          elsif rising_edge(late) and moves = '1' then
            valid <= s_axis_tvalid after 1 ns; held <= s_axis_tdata after 1 ns;
          end if;
        end process;
        m_axis_tdata <= not held when falling_edge(aclk);
        """,
        "signal early, late, moves, valid : std_logic; signal held : unsigned(7 downto 0);",
        handshake="",
    )
    assert check(lambda frame: 255 - frame, simulator=simulator).passed


@long
@pytest.mark.parametrize(
    ("body", "handshake", "port"),
    [
        (
            COPY,
            "s_axis_tready <= m_axis_tready; m_axis_tvalid <= s_axis_tvalid or 'X';",
            "m_axis_tvalid",
        ),
        (COPY, "m_axis_tvalid <= s_axis_tvalid;", "s_axis_tready"),
        (
            'm_axis_tdata <= "0000000Z" when s_axis_tdata = 0 else s_axis_tdata;',
            HANDSHAKE,
            "m_axis_tdata",
        ),
    ],
)
def test_an_undefined_output_is_named(body, handshake, port):
    block(body, handshake=handshake)
    for ports in ("", ZERO) if port != "s_axis_tready" else ("",):
        result = check(ports=ports)
        assert not result.passed and result.fault.startswith(f"{port} was undefined")


@long
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_undefined_data_is_harmless_where_it_is_not_checked(simulator):
    block('m_axis_tdata <= s_axis_tdata when s_axis_tvalid and s_axis_tdata ?/= 1 else x"UU";')
    assert check(ignore_border=1, simulator=simulator).passed
    assert "frame 0 at x=1, y=0" in check(simulator=simulator).fault
    block('m_axis_tdata <= s_axis_tdata when s_axis_tdata /= 34 else "001000U0";')
    assert "frame 0 at x=2, y=2" in check(ignore_border=2, ports=ZERO, simulator=simulator).fault


@long
@pytest.mark.parametrize(
    ("declaration", "step", "value"),
    [
        ("signal s : unsigned(7 downto 0);", "s <= s + 1;", "s"),
        # The simulator takes the else branch for a U, as if it were 0.
        (
            'signal s : std_logic; signal n : unsigned(7 downto 0) := x"00";',
            "n <= n + 1; if s = '1' then n <= n; end if; s <= s;",
            "n",
        ),
        (
            "type pair is record n : integer range -9 to 255; b : boolean; end record;"
            "type grid is array (0 to 1, 0 to 1) of pair;\tsignal r, s : grid -- no; value\n;",
            "s(1, 0).n <= (s(1, 0).n + 1) mod 256;",
            "to_unsigned(s(1, 0).n mod 256, 8)",
        ),
    ],
)
def test_a_register_with_no_reset_passes_only_from_zero(declaration, step, value):
    body = f"process (aclk) begin if {TAKEN} then {step} end if; end process;"
    block(f"{body} m_axis_tdata <= {value};", declaration)
    result = check(lambda _: FRAMES[0])
    assert not result.passed and result.diagnosis.fix[0].startswith(ZERO)
    assert check(lambda _: FRAMES[0], ports=ZERO).passed


@long
def test_a_made_up_start_that_breaks_a_range_is_only_noted():
    block(
        f'{COPY} at <= "00" when rising_edge(aclk); b <= table(to_integer(at));',
        "signal at : unsigned(1 downto 0); signal table : unsigned(0 to 2); signal b : std_logic;",
    )
    result = check()
    assert result.passed and "all ones is not checked" in result.notes[-1]


@long
def test_notes_warnings_and_glitches_at_time_zero_are_no_failure():
    block(
        f"""{COPY} one <= '1'; assert one = '1' severity error;
        assert s_axis_tdata /= 7 report "ghdl:error: seven" severity note;
        assert s_axis_tdata /= 8 severity warning;""",
        "signal one : std_logic;",
    )
    assert check().passed


@long
@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ('assert s_axis_tdata /= 200 report "bright" severity error;', "assertion error: bright"),
        ('assert s_axis_tdata /= 200 report "bright" severity failure;', "failure: bright"),
        ("b <= table(to_integer(s_axis_tdata));", "out of bounds"),
        ("n <= to_integer(s_axis_tdata);", "bound check"),
    ],
)
def test_an_error_in_the_vhdl_is_quoted(statement, words):
    block(
        f"process (aclk) begin if {TAKEN} then {statement} end if; end process; {COPY}",
        "signal table : bit_vector(0 to 199); signal b : bit; signal n : integer range 0 to 199;",
    )
    result = check()
    assert not result.passed and BODY in result.fault and words in result.fault


TYPES = f"""{CONTEXT}
package types is
  type mode is (idle, adding, subtracting);
  type video is record valid : boolean; code : integer range 0 to 255; end record;
  type offsets is array (0 to 1) of signed(3 downto 0);
end;"""
TYPED = f"""{CONTEXT} use std.textio.all; use work.types.all;
entity Typed is
  generic (BITS : positive := 2; NAME : string := "none");
  port (clk : in bit; Input : in video; how : in mode; by : in offsets;
\tscale : in integer range -2**BITS to 2**BITS - 2; Output : out video);
end;
architecture rtl of Typed is
  impure function from_file return integer is
    file numbers : text open read_mode is NAME;
    variable context : line;  -- a reserved word in VHDL-2008
    variable number : integer;
  begin
    readline(numbers, context); read(context, number); return number;
  end;
  constant BASE : integer := from_file;
begin
  Output.valid <= Input.valid;
  Output.code <= (Input.code * scale + to_integer(by(0)) + BASE) mod 256
    when how = subtracting else 0;
end;"""


@long
def test_typed_ports_vhdl_93_files_in_any_order_and_a_data_file():
    Path("ip").mkdir()
    files = {"ip/typed.vhd": TYPED, "ip/types.vhd": TYPES, "ip/base.txt": "40\n"}
    for name, text in files.items():
        Path(name).write_text(text)

    def run(scale, name="base.txt"):
        ports = f"""parameters = {{BITS = 3, NAME = "{name}"}}
            input = {{data = "input_code", valid = "input_valid"}}
            output = {{data = "output_code", valid = "output_valid"}}
            tie = {{how = 2, by = [1, -5], scale = {scale}}}"""
        sources = list(files)[:2]
        return check(lambda f: f * scale + 35 & 255, ports=ports, files=sources, top="typed")

    assert run(-7).passed
    assert "outside its range" in run(7).fault
    with pytest.raises(BitispError, match=r"cannot elaborate Typed.*absent\.txt"):
        run(1, "absent.txt")


@long
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_verilog_top_with_several_instances(simulator):
    Path("top.v").write_text("""
        module top (input aclk, aresetn, s_axis_tvalid, m_axis_tready, input [7:0] s_axis_tdata,
                    output s_axis_tready, m_axis_tvalid, output [7:0] m_axis_tdata);
          wire [3:0] valid, ready;
          wire [31:0] data;
          assign {valid[0], ready[3], data[7:0]} = {s_axis_tvalid, m_axis_tready, s_axis_tdata};
          assign {m_axis_tvalid, s_axis_tready, m_axis_tdata} = {valid[3], ready[0], data[31:24]};
          for (genvar i = 0; i < 3; i = i + 1) begin : stage
            dut u (aclk, aresetn, valid[i], ready[i+1], data[8*i+:8],
                   ready[i], valid[i+1], data[8*i+8+:8]);
          end
        endmodule""")
    stage = """
        s_axis_tready <= m_axis_tready or not m_axis_tvalid;
        process (aclk) begin
          if rising_edge(aclk) then
            if s_axis_tready then
              m_axis_tvalid <= s_axis_tvalid; m_axis_tdata <= s_axis_tdata + 1;
            end if;
            if not aresetn then m_axis_tvalid <= '0'; end if;
          end if;
        end process;"""
    design = {"files": ["top.v", "dut.vhd"], "top": "top", "simulator": simulator}
    block(stage, handshake="")
    assert check(lambda frame: frame + 3 & 255, **design).passed
    block("m_axis_tdata <= (others => 'X');")
    assert not check(np.zeros_like, **design).passed


@long
@pytest.mark.parametrize("timing", ['href = "shown"', 'valid = "shown", clock = "half"'])
def test_an_undefined_channel_is_placed_under_href_or_an_output_clock(timing):
    Path("dvp.vhd").write_text(f"""{CONTEXT}
        entity dvp is port (clk, en, href : in std_logic; d : in unsigned(7 downto 0);
          shown, half : out std_logic := '0'; a, b : out unsigned(7 downto 0));
        end;
        architecture rtl of dvp is begin
          process (clk) begin
            if rising_edge(clk) then
              half <= not en;
              if en then
                shown <= href; a <= d; b <= x"00";
                if d = 18 then b(3) <= 'X'; end if;
              end if;
            end if;
          end process;
        end;""")
    ports = f"""clock_enable = "en"
        clocks_per_enable = 2
        input = {{data = "d", href = "href"}}
        output = {{channels = ["a", "b"], {timing}}}"""
    design = {"ports": ports, "files": ["dvp.vhd"], "top": "dvp"}

    def model(frame):
        return np.dstack([frame, 0 * frame])

    assert check(model, ignore_border=2, **design).passed
    fault = check(model, ignore_border=1, **design).fault
    assert fault.startswith("b was undefined") and "frame 0 at x=2, y=1" in fault


@long
def test_stress_coverage_and_zeros_under_icarus():
    count = f"process (aclk) begin if {TAKEN} then n <= n + 1; end if; end process;"
    block(f"{count} m_axis_tdata <= n;", "signal n : unsigned(7 downto 0);")
    result = check(lambda _: FRAMES[0], ports=ZERO, stress=True)
    assert not result.mismatches and "fails under --stress" in result.fault
    with pytest.raises(BitispError, match="none of VHDL"):
        check(coverage=True)
    if shutil.which("iverilog"):
        result = check(lambda _: FRAMES[0], ports=ZERO, simulator="icarus")
        assert result.passed and "flip-flops that start at zero" in result.allowed


@long
def test_an_instance_with_no_source_is_noted():
    block(
        f"{COPY} probe : ila port map (aclk);",
        "component ila port (clk : in std_logic); end component;",
    )
    result = check()
    assert result.passed and any("the instance probe" in note for note in result.notes)


@long
def test_waves_of_the_ports_and_of_the_inside(bitisp):
    block("inner <= s_axis_tdata; m_axis_tdata <= inner;", "signal inner : unsigned(7 downto 0);")
    Path("model.py").write_text("def same(frame):\n    return frame\n")
    design = "--rtl", "dut.vhd", "--top", "dut", "--model", "model.py:same"
    assert bitisp("verify", *design, *TINY, "--waves-file", "w.vcd").status == 0
    assert "m_axis_tdata" in Path("w.vcd").read_text()
    assert Path("w.dut.ghw").read_bytes().startswith(b"GHDLwave")


@long
@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs /proc")
def test_ghdl_ends_when_the_simulator_and_bitisp_are_killed():
    def simulations():
        found = {}
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                is_ours = (process / "cwd").readlink() == Path.cwd()
                if is_ours and b"+source=" in (process / "cmdline").read_bytes():
                    found["bench"] = int(process.name)
                elif is_ours and b"--unbuffered" in (process / "cmdline").read_bytes():
                    found["ghdl"] = int(process.name)
        return found

    block(f"{COPY} own <= not own after 100 ns;", "signal own : bit;")
    Path("model.py").write_text("def same(frame):\n    return frame\n")
    with start("verify", "--rtl", "dut.vhd", "--top", "dut", "--model", "model.py:same") as run:
        wait_until(lambda: len(simulations()) == 2)
        for process in (run.pid, simulations()["bench"]):
            os.kill(process, signal.SIGKILL)
    wait_until(lambda: not simulations())


def test_what_cannot_be_simulated_is_refused(bitisp):
    ports = "ports", "--rtl", "dut.vhd", "--top"
    block("m_axis_tdata <= nothing;")
    assert bitisp(*ports, "dut").refused(BODY, "nothing")
    assert bitisp(*ports, "other").refused("no entity other", "dut")


@long
def test_a_port_or_generic_that_cannot_be_given_is_named(bitisp):
    ports = "ports", "--rtl", "dut.vhd", "--top", "dut"
    block(COPY)
    assert bitisp(*ports, "-P", "depth=3").refused("depth")
    unsized = ENTITY.replace("in unsigned(7 downto 0)", "in unsigned")
    Path("dut.vhd").write_text(f"{unsized} architecture rtl of dut is begin end;")
    assert bitisp(*ports).refused("s_axis_tdata", "no fixed number of bits")


ODD = """\
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
library unisim; use unisim.vcomponents.all;
entity Odd is
  generic (SHIFT : natural := 1);
  port (Clk, s_axis_tvalid : in std_logic; s_axis_tdata : in unsigned(7 downto 0);
        K : in signed(7 downto 0); m_axis_tvalid : out std_logic := '0';
        m_axis_tdata : out signed(15 downto 0));
end;
architecture rtl of Odd is
  constant WIDE : unsigned(39 downto 0) := x"1234567890";
  signal final : signed(15 downto 0);
begin
  final <= resize(signed(s_axis_tdata), 16);
  process (Clk) begin
    if rising_edge(Clk) then
      m_axis_tvalid <= s_axis_tvalid;
      case s_axis_tdata(2 downto 0) is
        when "000" => m_axis_tdata <= shift_right(final, SHIFT);
        when "001" => m_axis_tdata <= final / resize(K, 16);
        when "010" => m_axis_tdata <= final mod resize(K, 16);
        when "011" => m_axis_tdata <= final rem resize(K, 16);
        when "100" => m_axis_tdata <= abs final;
        when "101" => m_axis_tdata <= maximum(final, resize(K, 16));
        when "110" => m_axis_tdata <=
          signed(resize(shift_right(WIDE, to_integer(s_axis_tdata(7 downto 3))), 16));
        when others => m_axis_tdata <= x"0ABC";
      end case;
    end if;
  end process;
end;
"""


@pytest.mark.long
def test_signed_arithmetic_generics_and_names_in_any_case(bitisp):
    Path("odd.vhd").write_text(ODD)
    Path("model.py").write_text(
        "import numpy as np\n"
        "def model(f, K):\n"
        "    v = f.astype(np.int8).astype(int)\n"
        "    each = [v >> 3, np.trunc(v / K), v % K, np.fmod(v, K), abs(v), np.maximum(v, K)]\n"
        "    return np.choose(f & 7, [*each, 0x1234567890 >> (f >> 3), 0xABC]) % 65536\n"
    )
    command = [
        "verify",
        "--rtl",
        "odd.vhd",
        "--top",
        "odd",
        "--ports",
        "ports.toml",
        "-P",
        "SHIFT=3",
    ]
    for k in (-7, 5):
        Path("ports.toml").write_text(f'clock = "CLK"\ntie.k = {k}')
        ran = bitisp(*command, "--model", "model.py:model", *TINY)
        assert ran.status == 0 and "GHDL simulates the VHDL source" in ran.err, ran.out + ran.err
    Path("ports.toml").write_text("tie.k = {value = 200, frac_bits = 0}")
    assert bitisp(*command, "--model", "model.py:model").refused("-128 to 127")
    Path("odd.vhd").write_text(ODD.replace("abs final", "abs finale"))
    assert bitisp(*command).refused("odd.vhd:22", "finale")


def test_vhdl_needs_ghdl(bitisp, monkeypatch):
    Path("odd.vhd").write_text(ODD)
    monkeypatch.setenv("PATH", "")
    assert bitisp("verify", "--rtl", "odd.vhd", "--top", "odd").refused("install GHDL")
