"""Mending the Verilog that GHDL 2 writes, which as it stands is not always the design."""

import re

from bitisp import BitispError

# Some signed operations come as unsigned ones, and a few as VHDL.
_MENDS = [
    (r"(= \$signed\(\S+\)) >> ", r"\1 >>> "),
    (r"= (\S+) ([/%]) (\S+); // s(?:div|rem)", r"= $signed(\1) \2 $signed(\3);"),
    (
        r"= (\S+) % (\S+); // smod",
        r"= $signed(\1) % $signed(\2) + ($signed(\1) % $signed(\2) != 0"
        r" && ($signed(\1) < 0) != ($signed(\2) < 0) ? $signed(\2) : 0);",
    ),
    (r"(\w+) <= std_logic_vector\(abs (\S+)\);", r"assign \1 = \2 < 0 ? -\2 : \2;"),
    (r"(\w+) <= (\S+) when (.*) else (\S+);", r"assign \1 = \3 ? \2 : \4;"),
    # An initial value would hide what drives the signal, until that changes.
    (r"(\w+ = [A-Za-z_]\S*; // \(isignal\))\s*(/\*.*\*/\s*)?initial\s+\w+ <= \S+;", r"\1"),
]
_CASE = r"(    case \(\S+\)\n(?:      \d+'b[01]+: (\S+) <= .*\n)+)(?=    endcase)"


def _with_default(case: re.Match[str], netlist: str) -> str:
    """`when others` is left out, so it is taken from the same netlist written as VHDL."""
    found = re.search(
        rf"select {case[2]} <=[^;]*?^\s*(\S[^\n]*) when others;", netlist, re.M | re.S
    )
    value = found[1] if found else ""
    if bits := re.fullmatch(r"[\"']([01XZ]+)[\"']", value):
        value = f"{len(bits[1])}'b{bits[1]}"
    elif bits := re.fullmatch(r"\((\d+) downto 0 => '([01XZ])'\)", value):
        value = f"{{{int(bits[1]) + 1}{{1'b{bits[2]}}}}}"
    elif not re.fullmatch(r"\w+", value := value.removeprefix("wrap_")):
        raise BitispError("this GHDL leaves `when others` out of its Verilog: install a newer one")
    return f"{case[1]}      default: {case[2]} <= {value};\n"


def mended(verilog: str, netlist: str) -> str:
    verilog = re.sub(_CASE, lambda case: _with_default(case, netlist), verilog)
    for wrong, right in _MENDS:
        verilog = re.sub(wrong, right, verilog)
    verilog = re.sub(r'"([01XZ]+)"', lambda bits: f"{len(bits[1])}'b{bits[1]}", verilog)
    # A VHDL name such as `bit` or `final` must not be taken for a keyword of SystemVerilog.
    return f'`begin_keywords "1364-2005"\n{verilog}\n`end_keywords\n'
