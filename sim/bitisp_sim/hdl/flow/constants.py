"""The values of loop counters and of the indices made from them, and whether a case is full."""

import operator
import re
from collections.abc import Callable

from bitisp_sim.hdl.flow.graph import ones
from bitisp_sim.hdl.syntax_tree import Node, Tree

_WIDEST_CASE = 16
_DIGIT_BITS = {"b": 1, "o": 3, "h": 4}


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_UNSIGNED: dict[str, Callable[..., int]] = {
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": _quotient,
    "MODDIV": lambda a, b: a - b * _quotient(a, b),
    "AND": operator.and_,
    "OR": operator.or_,
    "XOR": operator.xor,
    "NOT": operator.invert,
    "NEGATE": operator.neg,
    "EXTEND": operator.pos,
    "SHIFTL": lambda a, b: a << min(b, 1024),
    "SHIFTR": operator.rshift,
    "EQ": operator.eq,
    "NEQ": operator.ne,
    "LT": operator.lt,
    "LTE": operator.le,
    "GT": operator.gt,
    "GTE": operator.ge,
    "REDOR": bool,
    "LOGNOT": operator.not_,
    "LOGAND": lambda a, b: bool(a and b),
    "LOGOR": lambda a, b: bool(a or b),
    "POW": lambda a, b: pow(a, b, 1 << 1024),
}
_SIGNED = {
    f"{name}S": _UNSIGNED[name]
    for name in ("MUL", "DIV", "MODDIV", "EXTEND", "SHIFTR", "LT", "LTE", "GT", "GTE")
} | dict.fromkeys(("POWSS", "POWSU", "POWUS"), _UNSIGNED["POW"])


def pattern(constant: Node) -> tuple[int, int] | None:
    """A literal's value, and the mask of its bits that are X or Z. None if it is no vector."""
    if not (found := re.fullmatch(r"\??\d+\??'s?([boh])([0-9a-fxz]+)", constant["name"])):
        return None
    size, digits = _DIGIT_BITS[found[1]], found[2]
    if "x" not in digits and "z" not in digits:
        return int(digits, 1 << size), 0
    wild = "".join(f"{ones(size):x}" if digit in "xz" else "0" for digit in digits)
    return int(re.sub("[xz]", "0", digits), 1 << size), int(wild, 1 << size)


def evaluate(tree: Tree, node: Node, named: Callable[[Node], int | None]) -> int | None:
    """The expression's bits, if `named` knows each variable and each call in it."""
    kind = node["type"]
    if kind == "CONST":
        found = pattern(node)
        return found[0] if found and not found[1] else None
    if kind in ("VARREF", "FUNCREF"):
        return named(node)
    if kind == "COND":
        choice = evaluate(tree, node["condp"][0], named)
        chosen = node["thenp" if choice else "elsep"]
        return None if choice is None else evaluate(tree, chosen[0], named)
    operation: Callable[..., int] | None = _SIGNED.get(kind) or _UNSIGNED.get(kind)
    if kind == "SEL":
        operation, operands = operator.rshift, node["fromp"] + node["lsbp"]
    elif kind == "CONCAT":
        operands = node["lhsp"] + node["rhsp"]
        operation = lambda high, low: high << tree.width(operands[1]) | low  # noqa: E731
    elif operation:
        operands = node["lhsp"] + node.get("rhsp", [])
    else:
        return None
    values = []
    for operand in operands:
        if (value := evaluate(tree, operand, named)) is None:
            return None
        if kind in _SIGNED and value >> tree.width(operand) - 1:
            value -= 1 << tree.width(operand)
        values.append(value)
    try:
        return operation(*values) & ones(tree.width(node))
    except (ZeroDivisionError, ValueError):
        return None


def is_full(tree: Tree, case: Node) -> bool:
    """Whether some item matches every value."""
    items, subject = case.get("itemsp", []), case["exprp"][0]
    if any(not item.get("condsp") for item in items):
        return True
    while subject["type"] == "EXTEND":
        subject = subject["lhsp"][0]
    if (width := tree.width(subject)) > _WIDEST_CASE:
        return False
    covered = 0
    for label in (label for item in items for label in item["condsp"]):
        if label["type"] == "CONST" and (found := pattern(label)) and not found[0] >> width:
            matches = 1 << found[0]
            for bit in range(width):
                if found[1] >> bit & 1:
                    matches |= matches << (1 << bit)
            covered |= matches
    return covered == ones(1 << width)
