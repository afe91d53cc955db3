"""On random blocks, the verdict agrees with GHDL run alone on a plain testbench."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from sim.hdl.vhdl_blocks import CONTEXT, FRAMES, TAKEN, block, check, needs_ghdl

pytestmark = [needs_ghdl, pytest.mark.long, pytest.mark.usefixtures("bitisp")]

# Every expression is an unsigned of 8 bits.
OPERATIONS = [
    "({a} + {b})",
    "({a} - {b})",
    "({a} xor not {b})",
    "resize({a} * {b}, 8)",
    '({a} / ({b} or x"01"))',
    "rotate_left({a}, to_integer({b}) mod 8)",
    "shift_left({a}, to_integer({b}) mod 11)",
    "unsigned(shift_right(signed({a}), to_integer({b}) mod 11))",
    "unsigned(resize(signed({a}) * signed({b}), 8))",
    'unsigned(signed({a}) / signed({b} or x"01"))',
    'unsigned(signed({a}) mod signed({b} or x"01"))',
    'unsigned(signed({a}) rem signed({b} or x"01"))',
    "unsigned(abs signed({a}) - minimum(signed({a}), signed({b})))",
    "grid(to_integer({a}) mod 3, to_integer({b}) mod 2)",
    "ROM(to_integer({a} + {b}) mod 4)",
]
CELLS = [f"grid({row}, {column})" for row in range(3) for column in range(2)]
bytes_ = st.integers(0, 255).map(lambda value: f'byte\'(x"{value:02x}")')


def expressions(*names):
    def combined(inner):
        return st.builds(str.format, st.sampled_from(OPERATIONS), a=inner, b=inner)

    leaves = st.sampled_from(["s_axis_tdata", "fixed", "r0", "r1", *names]) | bytes_
    return combined(st.recursive(leaves, combined, max_leaves=4))


@st.composite
def blocks(draw):
    declarations = f"""
        subtype byte is unsigned(7 downto 0);
        type row is array (0 to 3) of byte;
        type rows is array (0 to 2, 0 to 1) of byte;
        constant ROM : row := ({", ".join(draw(bytes_) for _ in range(4))});
        signal grid : rows := (others => (others => {draw(bytes_)}));
        signal r0, r1, chosen : byte := {draw(bytes_)};
        signal fixed : byte := {draw(bytes_)};"""
    targets = ["r0", "r1", *draw(st.lists(st.sampled_from(CELLS), min_size=2, unique=True))]
    steps = "\n".join(f"{target} <= {draw(expressions('chosen'))};" for target in targets)
    codes = draw(st.lists(st.integers(0, 7), min_size=1, max_size=5, unique=True))
    choices = [*(f'"{code:03b}"' for code in codes), "others"]
    cases = "\n".join(f"when {choice} => chosen <= {draw(expressions())};" for choice in choices)
    body = f"""
        fixed <= {draw(bytes_)};
        process (all) begin case s_axis_tdata(2 downto 0) is {cases} end case; end process;
        process (aclk) begin if {TAKEN} then {steps} end if; end process;
        m_axis_tdata <= chosen + r0 + s_axis_tdata xor {draw(expressions("chosen"))};"""
    return body, declarations


TESTBENCH = f"""{CONTEXT} use std.textio.all;
entity bench is end;
architecture plain of bench is
  constant PIXELS : integer_vector := ({", ".join(map(str, np.ravel(FRAMES)))});
  signal clock : std_logic := '0';
  signal given, taken : unsigned(7 downto 0) := x"00";
begin
  u : entity work.dut port map (clock, '1', '1', '1', given, open, open, taken);
  process begin
    for i in PIXELS'range loop
      given <= to_unsigned(PIXELS(i), 8); wait for 1 ns;
      write(output, to_string(taken) & LF);
      clock <= '1'; wait for 1 ns; clock <= '0';
    end loop;
    wait;
  end process;
end;"""


def from_ghdl_alone():
    Path("bench.vhd").write_text(TESTBENCH)
    for step in ("-a dut.vhd bench.vhd", "--elab-run bench --ieee-asserts=disable"):
        command, *arguments = step.split()
        ran = subprocess.run(["ghdl", command, "--std=08", *arguments], capture_output=True)
        assert ran.returncode == 0, ran.stderr + ran.stdout
    return np.reshape([int(bits, 2) for bits in ran.stdout.split()], np.shape(FRAMES))


@settings(
    max_examples=6,
    deadline=None,
    phases=[Phase.reuse, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(blocks(), st.tuples(*(st.integers(0, n - 1) for n in (*np.shape(FRAMES), 8))))
def test_the_verdict_is_that_of_ghdl(design, changed):
    block(*design)
    expected = from_ghdl_alone()
    result = check(None, expected=list(expected))
    assert result.passed, result

    frame, y, x, bit = changed
    expected[frame, y, x] ^= 1 << bit
    result = check(None, expected=list(expected))
    wrong = result.first_mismatch
    assert not result.passed and result.mismatches == 1
    assert (wrong.frame, wrong.y, wrong.x) == (frame, y, x)
