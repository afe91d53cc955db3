-- GHDL's end of the link to a Verilog stand-in. It is both VHDL-93 and VHDL-2008.
--
-- Standard input gives the path for answers, and then a line for each change of the inputs: "?" if
-- an answer is wanted or else ".", and a character for each bit. An answer has a character for each
-- bit of the outputs, "0", "1" or "x", and one more that is "1" if an input was out of its range.
--
-- Every name starts with bitisp_, since the user's own names are in scope where these are used.

library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

package bitisp_link is
  constant bitisp_settling : time := 1 us;  -- for `after` delays

  subtype bitisp_integer is integer;
  type bitisp_buffer is record
    chars        : line;     -- while it is null, bits are only counted
    at           : natural;
    signed_parts : natural;
    is_asked     : boolean;
    out_of_range : boolean;
  end record;

  procedure bitisp_describe(b : inout bitisp_buffer; total : inout integer);
  procedure bitisp_open(file answers : text; b : inout bitisp_buffer; bits : integer);
  procedure bitisp_receive(b : inout bitisp_buffer);
  procedure bitisp_reply(file answers : text; request, b : inout bitisp_buffer);
  procedure bitisp_take(b : inout bitisp_buffer; value : out std_ulogic);
  procedure bitisp_take(b : inout bitisp_buffer; value : out integer; low, high : integer);
  procedure bitisp_give(b : inout bitisp_buffer; value : std_ulogic);
  procedure bitisp_give(b : inout bitisp_buffer; value, low, high : integer);
end;

package body bitisp_link is
  type characters is array (std_ulogic) of character;
  constant written : characters := ('0' | 'L' => '0', '1' | 'H' => '1', others => 'x');

  -- The bits that a number of this range takes, in two's complement if it can be negative.
  function bits_for(low, high : integer) return natural is
    variable rest : integer := high;
    variable bits : natural := 0;
  begin
    if low < 0 then
      bits := 1;
      if -(low + 1) > high then rest := -(low + 1); end if;
    end if;
    while rest > 0 loop
      rest := rest / 2;
      bits := bits + 1;
    end loop;
    return bits;
  end;

  procedure bitisp_describe(b : inout bitisp_buffer; total : inout integer) is
  begin
    write(output, "bitisp port " & integer'image(b.at) & " " & integer'image(b.signed_parts) & LF);
    total := total + b.at;
    b.at := 0;
    b.signed_parts := 0;
  end;

  procedure bitisp_receive(b : inout bitisp_buffer) is
  begin
    if endfile(input) then  -- VHDL-93 has no other way to stop a design that has its own clock
      report "bitisp is done" severity failure;
    end if;
    readline(input, b.chars);
    b.at := 1;
    b.is_asked := b.chars(1) = '?';
    b.out_of_range := false;
  end;

  procedure bitisp_open(file answers : text; b : inout bitisp_buffer; bits : integer) is
  begin
    bitisp_receive(b);
    file_open(answers, b.chars.all, write_mode);
    b.chars := new string(1 to bits + 1);
    b.at := 0;
  end;

  procedure bitisp_reply(file answers : text; request, b : inout bitisp_buffer) is
  begin
    if request.out_of_range then bitisp_give(b, '1'); else bitisp_give(b, '0'); end if;
    write(answers, b.chars(1 to b.at));
    b.at := 0;
  end;

  procedure bitisp_take(b : inout bitisp_buffer; value : out std_ulogic) is
  begin
    b.at := b.at + 1;
    case b.chars(b.at) is
      when '0' => value := '0';
      when '1' => value := '1';
      when 'z' => value := 'Z';
      when others => value := 'X';
    end case;
  end;

  -- What is not valid may be noise, which must not stop the simulation.
  procedure bitisp_take(b : inout bitisp_buffer; value : out integer; low, high : integer) is
    variable number : integer := 0;
  begin
    for place in 1 to bits_for(low, high) loop
      b.at := b.at + 1;
      number := 2 * number + boolean'pos(b.chars(b.at) = '1');
      if place = 1 and low < 0 then number := -number; end if;
    end loop;
    if number < low or number > high then
      b.out_of_range := true;
      number := low;
    end if;
    value := number;
  end;

  procedure bitisp_give(b : inout bitisp_buffer; value : std_ulogic) is
  begin
    b.at := b.at + 1;
    if b.chars /= null then b.chars(b.at) := written(value); end if;
  end;

  procedure bitisp_give(b : inout bitisp_buffer; value, low, high : integer) is
    constant bits : natural := bits_for(low, high);
    variable rest : integer := value;
  begin
    if b.chars = null then
      b.signed_parts := b.signed_parts + boolean'pos(low < 0);
    else
      for place in bits downto 1 loop
        b.chars(b.at + place) := character'val(character'pos('0') + rest mod 2);
        rest := (rest - rest mod 2) / 2;
      end loop;
    end if;
    b.at := b.at + bits;
  end;
end;
