"""Rewriting Yosys's Verilog the way one would write it by hand.

Yosys gives a register with an enable as a multiplexer that feeds the register back. Written as
`if (enable)` it is easier to read, is what clock-gating tools look for, and spares a simulator
from copying every idle register on every clock.
"""

import re
from collections import Counter

_TEMPORARY = r"(?<![\w$\\])_\d+_(?![\w$])"
_ASSIGN = rf"^  assign ({_TEMPORARY}) = (.*);\n"
_MULTIPLEXER = r"([^?]+) \? (\{.*?\}|[^{]+?) : ([^?]+)"
_REGISTER = r"^(  always @\(posedge .*\))\n    (.+?) <= (_\d+_);\n"


def _tidy_module(text: str) -> str:
    drivers = dict(re.findall(_ASSIGN, text, re.M))
    mentions = Counter(re.findall(_TEMPORARY, text))
    absorbed = set()

    def resolve(value: str) -> str:
        """What drives a temporary that has no other reader, through any chain of plain copies."""
        source = drivers.get(value, "")
        is_copy = re.fullmatch(r"\\\S+ |[\w$']+", source)
        if mentions[value] == 3 and (is_copy or re.fullmatch(_MULTIPLEXER, source)):
            absorbed.add(value)  # its declaration, its driver, and this use
            return resolve(source)
        return value

    def statement(register: str, value: str) -> list[str]:
        value = resolve(value)
        if not (choice := re.fullmatch(_MULTIPLEXER, value)):
            return [] if value == register else [f"{register} <= {value};"]
        select = resolve(choice[1])
        then, otherwise = (statement(register, branch) for branch in choice.groups()[1:])
        if not then:
            select, then, otherwise = f"!({select})", otherwise, then
        lines = [f"if ({select}) begin", *(f"  {line}" for line in then)]
        if otherwise and otherwise[0].startswith("if "):
            return [*lines, f"end else {otherwise[0]}", *otherwise[1:]]
        if otherwise:
            lines += ["end else begin", *(f"  {line}" for line in otherwise)]
        return [*lines, "end"]

    def rewrite(found: re.Match[str]) -> str:
        lines = statement(found[2], found[3]) or [f"{found[2]} <= {found[2]};"]
        return found[1] + "".join(f"\n    {line}" for line in lines) + "\n"

    text = re.sub(_REGISTER, rewrite, text, flags=re.M)
    for pattern in (_ASSIGN, rf"^  wire (?:signed )?(?:\[.*\] )?({_TEMPORARY});\n"):
        text = re.sub(
            pattern, lambda line: "" if line[1] in absorbed else line[0], text, flags=re.M
        )
    return text


def tidy(verilog: str) -> str:
    verilog = verilog.replace(" = ! ", " = ~| ")  # the same, but lint objects to `!` on a vector
    return "endmodule".join(map(_tidy_module, verilog.split("endmodule")))
