"""The C for what a stage computes once a frame: single values, and small arrays."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from bitisp.compiled.expressions import (
    Body,
    Code,
    bare,
    count_of,
    length_of,
    name_of,
    type_of,
    use_counts,
)
from bitisp.compiled.graph import Node, Shape, is_one, needed

_GIVEN = ("setting", "state", "table", "result", "size", "constant", "constants")
_SUMS = ("total", "cumulative")


def given(node: Node) -> str | None:
    """The name of a value or an array that no code of the stage computes."""
    match node.op:
        case "setting" | "table" | "state":
            return f"s->{field_name(node.op, node.detail)}"
        case "size":
            return f"f->sizes.{node.detail}"
        case "result":
            return f"b->result{node.detail}"
    return None


def field_name(kind: str, name: str) -> str:
    """With its kind in front, a name cannot be a word of C."""
    return f"{kind}_{name}"


def element(array: str, shape: Shape, indices: Sequence[str]) -> str:
    """`indices` may have more axes, along which the array does not change."""
    address = ""
    for length, index in zip(shape, indices[len(indices) - len(shape) :], strict=True):
        if not is_one(length):
            outer = address if address.isidentifier() else f"({address})"
            address = f"{outer} * {length_of(length)} + {index}" if address else index
    return f"{array}[{address or 0}]"


class FrameCode:
    """Computes `roots`. Each array that is kept is a member of the frame's structure."""

    def __init__(self, code: Code, roots: Sequence[Node]) -> None:
        self._code, self._nodes = code, needed(roots)
        self._uses = use_counts(self._nodes, roots)
        self._scalars = Body(code, self._uses, self._scalar)
        self.arrays = self._kept(roots)

    def _kept(self, roots: Sequence[Node]) -> list[Node]:
        """An array is computed where it is used, if that is in one loop of its own shape."""
        loops: dict[Node, set[Node | None]] = {node: set() for node in self._nodes}
        for root in roots:
            loops[root].add(None)
        kept = []
        for node in reversed(self._nodes):
            (loop, *others) = loops[node]
            is_shared = bool(others) and node.op != "index"
            is_own = is_shared or None in loops[node] or node.op in ("stack", "cumulative")
            if is_own and node.shape and node.op not in _GIVEN:
                kept.append(loop := node)
            for place, operand in enumerate(node.operands):
                is_read_anywhere = node.op == "take" and not place
                loops[operand].add(None if is_read_anywhere else node if node.op in _SUMS else loop)
        return kept[::-1]

    def write(self) -> None:
        for node in self._nodes:
            if node.op == "constants":
                values = ", ".join(map(str, node.detail))
                self._code.add(f"static const {type_of(node)} {name_of(node)}[] = {{{values}}};")
            elif node.op in _SUMS:
                self._sum(node)
            elif node.op == "stack":
                for i, value in enumerate([*map(self.scalar, node.operands)]):
                    self._code.add(f"{self.array(node)}[{i}] = {bare(value)};")
            elif node in self.arrays:
                self._fill(node)
            elif not node.shape and node.op not in _GIVEN:
                self.scalar(node)

    def _fill(self, node: Node) -> None:
        with self._loop(node.shape, node) as (body, indices):
            value = bare(self._element(body, node, indices) or body.computed(node, indices))
            body.statements.append(f"{element(self.array(node), node.shape, indices)} = {value};")

    def scalar(self, node: Node) -> str:
        text = self._scalars.value(node, ())
        self._code.add(*self._scalars.statements)
        self._scalars.statements.clear()
        return text

    @staticmethod
    def array(node: Node) -> str:
        return given(node) or f"{'f->' * (node.op != 'constants')}{name_of(node)}"

    def _scalar(self, node: Node, _: Hashable) -> str | None:
        if node.op == "take":
            return self._element(self._scalars, node, ())
        if node.op == "result":
            return f"{given(node)}[0]"
        return name_of(node) if node.op == "total" else given(node)

    def _element(self, body: Body, node: Node, indices: Sequence[str]) -> str | None:
        if node.op == "index":
            return indices[-len(node.shape)]
        if node.op == "take":
            array, index = node.operands
            return body.named(node, f"{self.array(array)}[{bare(body.value(index, indices))}]")
        return None

    @contextmanager
    def _loop(self, shape: Shape, own: Node) -> Iterator[tuple[Body, tuple[str, ...]]]:
        indices = tuple("0" if is_one(n) else "ijklmn"[axis] for axis, n in enumerate(shape))

        def read(node: Node, _: Hashable) -> str | None:
            if not node.shape:
                return self.scalar(node)
            is_kept = node in self.arrays and node is not own and node.op != "index"
            if is_kept or node.op in _GIVEN:
                return element(self.array(node), node.shape, indices)
            return self._element(body, node, indices)

        yield (body := Body(self._code, self._uses, read)), indices
        with ExitStack() as blocks:
            pairs = [(i, length_of(n)) for i, n in zip(indices, shape, strict=True) if i != "0"]
            for head in [f"for (int32_t {i} = 0; {i} < {n}; {i}++)" for i, n in pairs] or [""]:
                blocks.enter_context(self._code.block(head))
            self._code.add(*body.statements)

    def _sum(self, node: Node) -> None:
        (operand,), total = node.operands, name_of(node)
        self._code.add(f"{type_of(node, at_least_32=True)} {total} = 0;")
        with self._loop(operand.shape, node) as (body, indices):
            value = bare(body.value(operand, indices))
            body.statements.append(f"{total} += {value};")
            if node.op == "cumulative":
                here = element(self.array(node), node.shape, indices)
                body.statements.append(f"{here} = {total};")

    def copy(self, to: str, node: Node) -> None:
        """After `write`, for a root."""
        if not node.shape:
            self._code.add(f"{to} = {bare(self.scalar(node))};")
        else:
            head = f"for (int32_t i = 0; i < {count_of(node.shape)}; i++)"
            self._code.add(f"{head} {to}[i] = {self.array(node)}[i];")
