"""Fewer wires: none that only copies another, none unread, and few that are read only once."""

import re
from collections import defaultdict

from bitisp_rtl.emit.listing import NAME, Listing

TEMPORARY = r"_\d+_"
_OPERAND = r"(?:\$signed\()?(?:\{[^?]*?\}|[\w$']+(?:\[[\d:]+\])?)\)?"
_TEST = rf"(?:[&|^]|~\|) {_OPERAND}|{_OPERAND} (?:[=!<>]=|[<>]) {_OPERAND}"
_LONGEST = 72


def _worth(name: str) -> tuple[bool, bool, int]:
    """Least for the name that says the most."""
    return bool(re.fullmatch(TEMPORARY, name)) or name.startswith("port$"), "$" in name, len(name)


def _merge_copies(m: Listing) -> None:
    def source(name: str) -> str:
        value = m.assigns.get(name, "")
        copy, original = m.wires[name], m.wires.get(value)
        alike = original and (copy.width, copy.signed) == (original.width, original.signed)
        return source(value) if alike else name

    copies = defaultdict(list)
    for name in m.wires:
        copies[source(name)].append(name)
    kept: dict[str, str] = {}
    for root, names in copies.items():
        wire, ports = m.wires[root], [name for name in names if m.wires[name].direction]
        is_fixed = wire.direction or (wire.is_reg and not re.fullmatch(TEMPORARY, root))
        best = root if is_fixed else min(ports or names, key=_worth)
        kept |= {name: best for name in names if name != best and name not in ports}
        m.wires[best].is_reg = wire.is_reg
        if best != root:
            del m.assigns[best]
    m.assigns = {t: v for t, v in m.assigns.items() if t not in kept or t in copies}
    m.wires = {name: wire for name, wire in m.wires.items() if name not in kept}
    m.substitute(kept)


def _merge_repeats(m: Listing) -> None:
    """Amaranth builds an expression anew wherever it is used."""
    while True:
        first: dict[object, str] = {}
        repeats = {}
        for name in sorted(m.assigns.keys() & m.wires.keys(), key=lambda n: (_worth(n), n)):
            wire = m.wires[name]
            original = first.setdefault((m.assigns[name], wire.width, wire.signed), name)
            if original != name and re.fullmatch(TEMPORARY, name):
                repeats[name] = original
        if not repeats:
            return
        m.assigns = {t: v for t, v in m.assigns.items() if t not in repeats}
        m.substitute(repeats)


def _drop_unread(m: Listing) -> None:
    count = None
    while count != len(m.assigns):
        count, needed = len(m.assigns), m.reads().keys() | m.ports.keys()
        m.assigns = {t: v for t, v in m.assigns.items() if needed & {*re.findall(NAME, t)}}
    needed |= {*re.findall(NAME, " ".join(m.assigns))}
    m.wires = {name: wire for name, wire in m.wires.items() if name in needed}


def _inline(m: Listing) -> None:
    """Only where Verilog's rules of width and sign give the same: in logic of single bits, and as
    the whole of what a register of the same width takes."""
    reads = m.reads()
    once = {t: v for t, v in m.assigns.items() if re.fullmatch(TEMPORARY, t) and reads[t] == 1}

    def is_bit(text: str) -> bool:
        wire = m.wires.get(text)
        if wire:
            return wire.width == 1 and not wire.signed
        select = re.fullmatch(r"1'h[01]|([\w$]+)\[\d+\]", text)
        return bool(select and not (select[1] and m.wires[select[1]].depth))

    def logic(text: str) -> str | None:
        """`text` with its operands spelt out, if it is one bit wherever it stands."""
        if is_bit(text):
            spelt = logic(once[text]) if text in once else None
            return spelt if spelt and len(spelt) < _LONGEST else text
        if (found := re.fullmatch(r"~ (\S+)", text)) and is_bit(found[1]):
            return f"~{operand(found[1])}"
        if (found := re.fullmatch(r"(\S+) ([&|^]) (\S+)", text)) and all(
            map(is_bit, found.group(1, 3))
        ):
            return f"{operand(found[1], found[2])} {found[2]} {operand(found[3], found[2])}"
        return text if re.fullmatch(_TEST, text) else None

    def operand(text: str, operator: str = "") -> str:
        spelt = logic(text) or text
        outermost, groups = spelt, 1
        while groups:
            outermost, groups = re.subn(r"\([^()]*\)", "x", outermost)
        words = outermost.split()
        is_chain = len(words) % 2 and {*words[1::2]} <= {operator}
        return spelt if is_chain and (operator or spelt[0] != "~") else f"({spelt})"

    def value(target: str, text: str) -> str:
        if is_bit(target) and (spelt := logic(text)):
            return spelt
        fits = text in once and target in m.wires and m.wires[target].width == m.wires[text].width
        text = once[text] if fits else text
        return re.sub(rf"^({TEMPORARY})(?= \? )", lambda select: operand(select[1]), text)

    def process(text: str) -> str:
        text = re.sub(rf"if \(({TEMPORARY})\)", lambda c: f"if ({logic(c[1]) or c[1]})", text)
        text = re.sub(r"!\(([\w$]+)\)", lambda c: f"!{operand(c[1])}", text)
        return re.sub(
            r"(?m)^( +)(\S+) <= (.*);", lambda s: f"{s[1]}{s[2]} <= {value(s[2], s[3])};", text
        )

    m.assigns = {target: value(target, text) for target, text in m.assigns.items()}
    m.processes = [*map(process, m.processes)]


def _join_processes(m: Listing) -> None:
    """Registers with one enable and no reset share a block."""
    shared, others = defaultdict(list), []
    for text in m.processes:
        if found := re.fullmatch(r"(  always .*\)\n    if .* begin\n)(.* <= .*\n)    end\n", text):
            shared[found[1]].append(found[2])
        else:
            others.append(text)
    joined = (
        f"{head}{''.join(sorted(lines, key=_in_order))}    end\n" for head, lines in shared.items()
    )
    m.processes = [*joined, *others]


def _in_order(line: str) -> list[str]:
    return [part.zfill(4) for part in re.split(r"(\d+)", line)]


def simplify(m: Listing) -> None:
    for step in (
        _drop_unread,
        _merge_copies,
        _merge_repeats,
        _inline,
        _drop_unread,
        _join_processes,
    ):
        step(m)
