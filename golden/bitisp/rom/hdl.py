"""A synchronous ROM in Verilog and in VHDL, with the same ports and timing."""

from collections.abc import Sequence

from bitisp.rom.names import check_name


def _address_width(words: Sequence[int]) -> int:
    return max(1, (len(words) - 1).bit_length())


def _masked(words: Sequence[int], width: int) -> list[int]:
    """Two's complement. A word that does not fit is the caller's bug, and must not be cut short."""
    if not -(1 << (width - 1)) <= min(words) <= max(words) < 1 << width:
        raise ValueError(f"words from {min(words)} to {max(words)} do not fit in {width} bits")
    return [int(word) & ((1 << width) - 1) for word in words]


def verilog_rom(name: str, words: Sequence[int], width: int) -> str:
    """A Verilog-2001 module with ports clk, en, addr and data.

    `data` follows `addr` by one clock while `en` is high, and holds while it is low. Addresses
    past the last word read zero. A `case` needs no initial values, which an ASIC does not have.
    """
    check_name(name, "Verilog")
    address_width, digits = _address_width(words), -(-width // 4)
    arms = [
        f"{address_width}'d{address}: data <= {width}'h{word:0{digits}X};"
        for address, word in enumerate(_masked(words, width))
    ]
    if len(words) < 1 << address_width:
        arms.append(f"default: data <= {width}'h0;")
    body = "\n        ".join(arms)
    return f"""\
module {name} (
  input wire clk,
  input wire en,
  input wire [{address_width - 1}:0] addr,
  output reg [{width - 1}:0] data
);
  always @(posedge clk)
    if (en)
      case (addr)
        {body}
      endcase
endmodule
"""


def vhdl_rom(name: str, words: Sequence[int], width: int) -> str:
    """A VHDL-93 entity that behaves as `verilog_rom`'s module does."""
    check_name(name, "VHDL")
    address_width = _address_width(words)
    entries = [f'{at} => "{word:0{width}b}"' for at, word in enumerate(_masked(words, width))]
    if len(words) < 1 << address_width:
        entries.append("others => (others => '0')")
    body = ",\n    ".join(entries)
    return f"""\
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity {name} is
  port (
    clk : in std_logic;
    en : in std_logic;
    addr : in std_logic_vector({address_width - 1} downto 0);
    data : out std_logic_vector({width - 1} downto 0)
  );
end entity;

architecture rtl of {name} is
  type {name}_t is array (0 to {(1 << address_width) - 1}) of std_logic_vector(data'range);
  constant {name}_words : {name}_t := (
    {body}
  );
begin
  process (clk)
  begin
    if rising_edge(clk) then
      if en = '1' then
        data <= {name}_words(to_integer(unsigned(addr)));
      end if;
    end if;
  end process;
end architecture;
"""
