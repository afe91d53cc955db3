"""Nodes as C expressions and statements."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from bitisp.compiled.graph import Extent, Length, Node, Shape, is_one

TRANSPARENT = ("spread", "slice")
"""These only say where their operand is read."""
_TYPES = (
    ("int16_t", -(1 << 15), 1 << 15),
    ("uint16_t", 0, 1 << 16),
    ("int32_t", -(1 << 31) + 1, 1 << 31),
    ("int64_t", -(1 << 63), 1 << 63),
)
_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "and": "&", "less": "<"}
_HELPERS = {
    "min": "{t} {name}({t} a, {t} b) {{ return a < b ? a : b; }}",
    "max": "{t} {name}({t} a, {t} b) {{ return a > b ? a : b; }}",
    "abs": "{t} {name}({t} a) {{ return a < 0 ? -a : a; }}",
    "divide": "{t} {name}({t} a, {t} b) {{ return a / b - (a % b < 0); }}",
    "remainder": "{t} {name}({t} a, {t} b) {{ return a % b + (a % b < 0 ? b : 0); }}",
    "root": """{t} {name}({t} a) {{
    union {{ float value; int32_t bits; }} guess = {{(float)a + 1}};
    guess.bits = guess.bits / 2 + (127 << 22);
    double near = guess.value;
    for (int step = 0; step < 3; step++) near = (near + (double)a / near) / 2;
    const int64_t root = (int64_t)near; /* It is at most 1 away. */
    return ({t})(root - (root * root > a) + ((root + 1) * (root + 1) <= a));
}}""",
    "float_bits": """{t} {name}({t} a) {{
    const union {{ float value; int32_t bits; }} exact = {{(float)a}};
    return exact.bits - (127 << 23);
}}""",
}


def type_for(low: int, high: int, *, at_least_32: bool = False) -> str:
    return next(t for t, least, end in _TYPES[2 * at_least_32 :] if least <= low and high < end)


def type_of(*nodes: Node, at_least_32: bool = False) -> str:
    """The narrowest that holds them all."""
    ends = min(node.low for node in nodes), max(node.high for node in nodes)
    return type_for(*ends, at_least_32=at_least_32)


def comment(text: object) -> str:
    """A user's text stays text."""
    plain = " ".join(str(text).split()).encode("ascii", "replace").decode()
    for mark in ("*/", "/*", "??", "??"):
        plain = plain.replace(mark, f"{mark[0]} {mark[1]}")
    return f"/* {plain} */"


class Code:
    """The lines of one C file, and the small functions that they call."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.helpers: dict[str, str] = {}
        self._depth = 0

    def add(self, *lines: str) -> None:
        self.lines += ("    " * self._depth + line if line else "" for line in lines)

    @contextmanager
    def block(self, head: str = "", tail: str = "") -> Iterator[None]:
        self.add(f"{head} {{".lstrip())
        self._depth += 1
        yield
        self._depth -= 1
        self.add(f"}}{tail}")

    def call(self, op: str, c_type: str, *operands: str) -> str:
        name = f"{op}_{c_type.removesuffix('_t')}"
        self.helpers[name] = "static inline " + _HELPERS[op].format(t=c_type, name=name)
        return f"{name}({', '.join(map(bare, operands))})"


def bare(expression: str) -> str:
    """Without the brackets around the whole of it."""
    depth = 0
    for character in expression[:-1]:
        depth += (character == "(") - (character == ")")
        if not depth:
            return expression
    return expression[1:-1] or expression


def plus(expression: str, more: int) -> str:
    return f"{expression} {'+' if more > 0 else '-'} {abs(more)}" if more else expression


def length_of(length: Length) -> str:
    """A base is a size of the frame, or that shifted right."""
    if not isinstance(length, Extent):
        return str(length)
    base = length.base
    if base.op == "shift_right":
        side, bits = base.operands
        return f"(f->sizes.{side.detail} >> {bits.low})"
    size = f"f->sizes.{base.detail}"
    return f"({plus(size, length.more)})" if length.more else size


def count_of(shape: Shape) -> str:
    return " * ".join(length_of(n) for n in shape if not is_one(n)) or "1"


def name_of(node: Node) -> str:
    return f"{node.name or 'v'}_{node.number}"


def declared(c_type: str, name: str, node: Node, value: str = "") -> str:
    text = f"{c_type}{' ' * (c_type[-1] != '*')}{name}{f' = {bare(value)}' * bool(value)};"
    return f"{text} {comment(node.fmt)}" if node.fmt else text


def use_counts(nodes: Iterable[Node], roots: Iterable[Node]) -> Counter[Node]:
    return Counter([*roots, *(operand for node in nodes for operand in node.operands)])


class Body:
    """The statements of one loop. `read(node, place)` gives what is not computed in it."""

    def __init__(
        self, code: Code, uses: Counter[Node], read: Callable[[Node, Hashable], str | None]
    ) -> None:
        self._code, self._uses, self._read = code, uses, read
        self._known: dict[tuple[Node, Hashable], str] = {}
        self._line = ""
        self.statements: list[str] = []

    def value(self, node: Node, place: Hashable = None) -> str:
        if node.op == "constant":
            return str(node.low) if node.low >= 0 else f"({node.low})"
        if (node, place) not in self._known:
            self._known[node, place] = self._read(node, place) or self.computed(node, place)
        return self._known[node, place]

    def computed(self, node: Node, place: Hashable = None) -> str:
        """A value that the stage held, or that is used twice, gets a variable."""
        text = self._expression(node, [self.value(x, place) for x in node.operands])
        return self.named(node, text) if node.fmt or self._uses[node] > 1 else text

    def named(self, node: Node, text: str) -> str:
        if text.isidentifier():
            return text
        if node.line and node.line != self._line:
            self.statements.append(comment(node.line))
            self._line = node.line
        self.statements.append(declared(f"const {type_of(node)}", name_of(node), node, text))
        return name_of(node)

    def _expression(self, node: Node, operands: Sequence[str]) -> str:
        own, (a, *rest) = type_of(node), operands
        is_wide = type_of(node.operands[0]) == "int64_t"
        match node.op:
            case op if op in _INFIX:
                cast = "(int64_t)" * (own == "int64_t" and not is_wide)
                return f"({cast}{a} {_INFIX[op]} {rest[0]})"
            case "shift_right" if is_wide and own != "int64_t" and node.operands[1].high <= 32:
                return f"({own})((uint64_t){a} >> {rest[0]})"  # vector units have no other
            case "shift_right":
                return f"({a} >> {rest[0]})"
            case "shift_left":
                unsigned = "uint64_t" if own == "int64_t" else "uint32_t"
                return f"({own})(({unsigned}){a} << {rest[0]} & {node.detail})"
            case "select":
                return f"({self._condition(node.operands[0], a)} ? {rest[0]} : {rest[1]})"
            case "known" | "spread":
                return a if own == type_of(node.operands[0]) else f"({own}){a}"
            case "checked":
                c_type, a = type_of(node, *node.operands), self.named(node.operands[0], a)
                raised = self._code.call("max", c_type, a, str(node.low))
                result = self.named(node, self._code.call("min", c_type, raised, str(node.high)))
                self.statements.append(f"fault |= {result} != {a};")
                return result
            case "float_bits":
                return self._code.call(node.op, "int32_t", a)
            case _:
                return self._code.call(node.op, type_of(node, *node.operands), *operands)

    @staticmethod
    def _condition(node: Node, text: str) -> str:
        return text if node.op == "less" or text.isidentifier() else f"{text} != 0"
