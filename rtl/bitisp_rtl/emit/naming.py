"""Plain names that follow from the design, in place of those that Amaranth and Yosys number."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count, takewhile

from bitisp.rom.names import is_keyword
from bitisp_rtl.emit.listing import Instance, Listing
from bitisp_rtl.emit.simplify import TEMPORARY

_NAMELESS = rf"{TEMPORARY}|port\$.*"


def _plain(name: str) -> str:
    name = re.sub(r"^_?\$?signature__|\$\d+$|\$\d+(?=\$[a-z])", "", name)
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    return name + "_" if is_keyword(name) else "n" * (not name[:1].isalpha()) + name


def _distinct(wanted: Mapping[str, str], taken: Iterable[str]) -> dict[str, str]:
    """The first to ask for a name gets it. Later ones are numbered."""
    given, used, asked = {}, {*taken}, {*wanted.values()}
    for old, new in wanted.items():
        if new in used:
            new = next(n for i in count(2) if (n := f"{new}_{i}") not in used and n not in asked)
        given[old] = new
        used.add(new)
    return given


def _rename(m: Listing, names: Mapping[str, str], use: Instance | None) -> None:
    m.substitute(names)
    m.wires = {names.get(name, name): wire for name, wire in m.wires.items()}
    if use:
        use.pins = {names.get(pin, pin): value for pin, value in use.pins.items()}


def _name_wires(m: Listing, use: Instance | None, all_modules: Mapping[str, Listing]) -> None:
    """From the leaves up. A wire that leaves an instance is called after it."""
    parts = _distinct({name: _plain(name) for name in m.instances}, () if use else m.ports)
    m.instances = {parts[name]: instance for name, instance in m.instances.items()}
    by_pin: dict[str, str] = {}
    for name, instance in m.instances.items():
        if inner := all_modules.get(instance.module):
            _name_wires(inner, instance, all_modules)
        for pin, value in instance.pins.items():
            if re.fullmatch(r"[a-z]+(_[a-z0-9]+){2,}", value):
                continue  # which says enough
            if inner and inner.wires[pin].direction == "output" and value not in m.ports:
                by_pin[value] = f"{name}_{pin}".replace(f"{name}_{name}_", f"{name}_")
            elif re.fullmatch(_NAMELESS, value) or ("__" in value and value not in m.ports):
                by_pin.setdefault(value, f"{name}_{pin}")
    by_pin |= dict(re.findall(rf"({TEMPORARY}) <= ([\w$]+)\[.*;\n +end\n", "".join(m.processes)))
    numbers = count(1)

    def wanted(name: str) -> str:
        if name.startswith("port$") and m.wires[name].direction == "input":
            return name
        if name in by_pin and "port$" not in by_pin[name]:
            return _plain(by_pin[name]) + "_word" * (by_pin[name] in m.wires)
        return f"n{next(numbers)}" if re.fullmatch(_NAMELESS, name) else _plain(name)

    order = sorted(m.wires, key=lambda n: (not m.wires[n].direction, not m.wires[n].is_reg))
    names = {name: wanted(name) if use or name not in m.ports else name for name in order}
    _rename(m, _distinct(names, m.instances), use)


def _name_inputs(m: Listing, all_modules: Mapping[str, Listing]) -> None:
    """From the top down. An input with no name takes that of what drives it."""
    for instance in m.instances.values():
        if inner := all_modules.get(instance.module):
            nameless = {p: _plain(v) for p, v in instance.pins.items() if p.startswith("port$")}
            _rename(inner, _distinct(nameless, [*inner.wires, *inner.instances]), instance)
            _name_inputs(inner, all_modules)


def _shared_start(names: list[str]) -> str:
    columns = zip(*(name.split("_") for name in names), strict=False)
    shared = [words[0] for words in takewhile(lambda words: len({*words}) == 1, columns)]
    return "_".join(shared[:-1] if len({*names}) == 1 else shared) or names[0]


def _members(m: Listing) -> dict[str, str]:
    """An input that is a stage's setting, or loads its table, is called so."""
    inputs = {name for name, wire in m.ports.items() if wire.direction == "input"}
    return {
        value: f"{target}$0"
        for target, value in m.assigns.items()
        if value in inputs and re.fullmatch(r"(settings|table(_\d+)?)__\w+", target)
    }


def name_after_parts(modules: Mapping[str, Listing]) -> None:
    """A nameless register or port takes what the names of its slices have in common."""
    uses = {each.module: each for m in modules.values() for each in m.instances.values()}
    for m in modules.values():
        parts: dict[str, list[str]] = defaultdict(list)
        for target, value in m.assigns.items():
            if (whole := re.match(r"[\w$]+(?=\[[\d:]+\]$)", value)) and target in m.wires:
                parts[whole[0]] += [_plain(target)] * (not re.fullmatch(_NAMELESS, target))
        names = {
            whole: f"{_shared_start(own)}_all${i}"
            for i, (whole, own) in enumerate(parts.items())
            if own and re.fullmatch(_NAMELESS, whole)
            if m.wires[whole].is_reg or m.wires[whole].direction
        }
        _rename(m, names | _members(m) if m.name in uses else names, uses.get(m.name))


def give_names(modules: Mapping[str, Listing], top: str) -> None:
    """The top's ports keep theirs."""
    _name_wires(modules[top], None, modules)
    _name_inputs(modules[top], modules)
