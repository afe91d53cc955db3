"""An entity, elaborated by GHDL: its ports as vectors, and the two ends of its link."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar
from xml.etree.ElementTree import Element

from bitisp import BitispError
from bitisp_rtl.emit.port import Port
from bitisp_sim.hdl.text import hdl_templates
from bitisp_sim.hdl.vhdl.power_up import start_value, started_at
from bitisp_sim.hdl.vhdl.shapes import Array, Discrete, Record, Shape, shape_of
from bitisp_sim.hdl.vhdl.syntax import Syntax
from bitisp_sim.simulators import ghdl
from bitisp_sim.simulators.tools import run

T = TypeVar("T")
Texts = Mapping[Path, bytes]


@dataclass(frozen=True)
class Elaborated:
    entity: ghdl.Entity
    ports: list[Port]
    notes: list[str]

    def stand_in(self, index: int) -> str:
        """The Verilog module, for the entity at this place among those of the design."""
        template = hdl_templates("hdl.vhdl").get_template("stand_in.sv.j2")
        return template.render(name=self.entity.name, index=index, ports=self.ports)


@dataclass(frozen=True)
class _Declared:
    """A port of the entity."""

    name: str
    is_input: bool
    subtype: str
    shape: Shape

    @property
    def start(self) -> str | None:
        return start_value(self.shape, 0) if self.is_input else None

    @property
    def pins(self) -> list[tuple[str, str, Shape]]:
        """Each vector's name, its selector, and its shape. A record has one for each element."""
        if isinstance(self.shape, Record):
            return [(f"{self.name}_{n}", f".{n}", s) for n, s in self.shape.elements.items()]
        return [(self.name, "", self.shape)]


@contextmanager
def _library(standard: str, texts: Texts) -> Iterator[ghdl.Library]:
    with TemporaryDirectory(prefix="bitisp-") as name:
        yield ghdl.Library(Path(name), standard, texts)


def _in_either_standard(texts: Texts, read: Callable[[ghdl.Library], T]) -> T:
    failures = []
    for standard in ghdl.STANDARDS:
        try:
            with _library(standard, texts) as library:
                return read(library)
        except ghdl.AnalysisError as error:
            failures.append(error)
    raise min(failures, key=lambda error: len(error.errors))


def entity_names(texts: Texts) -> list[str]:
    return _in_either_standard(texts, ghdl.Library.entities)


def elaborate(
    texts: Texts, name: str, generics: Mapping[str, float | str], home: Path
) -> Elaborated:
    """`home` is where the design's own relative paths lead from."""
    syntax = _in_either_standard(texts, lambda library: Syntax(library, name, texts))
    unit = next(n for n in syntax.each("entity_declaration") if n.get("identifier") == name.lower())
    declared = list(_declared(syntax, unit))
    own = {path: texts[path] for path in syntax.texts}
    entity = ghdl.Entity(
        name=syntax.name(unit),
        standard=syntax.standard,
        generics=[f"-g{generic}={value}" for generic, value in generics.items()],
        link=_link(syntax, unit, declared),
        texts={"random": own},
        home=home,
    )
    log = _trial(entity, own)
    sizes = re.findall(r"(?m)^bitisp port (\d+) (\d+)$", log)
    pins = [(pin, port.is_input, shape) for port in declared for pin, _, shape in port.pins]
    ports = [
        Port(pin, int(width), is_input, int(parts) * _is_numbers(shape))
        for (pin, is_input, shape), (width, parts) in zip(pins, sizes, strict=True)
        if int(width)
    ]
    notes = [
        f"no VHDL source defines the instance {label}, so its outputs are undefined"
        for label in _unbound(log)
    ]
    for level, start in enumerate(("zeros", "ones")):
        try:
            _trial(entity, started := started_at(syntax, level))
            entity = replace(entity, texts={**entity.texts, start: started})
        except BitispError as error:
            notes.append(f"a power-up with all {start} cannot be simulated: {error}")
    return Elaborated(entity, ports, notes)


def _link(syntax: Syntax, unit: Element, ports: list[_Declared]) -> str:
    *_, architecture = (
        node
        for node in syntax.each("architecture_body")
        if syntax.get(node, "entity_name").get("identifier") == unit.get("identifier")
    )
    template = hdl_templates("hdl.vhdl").get_template("link.vhd.j2")
    return template.render(
        entity=syntax.name(unit),
        linked=ghdl.ARCHITECTURE,
        architecture=syntax.name(architecture),
        generics=[syntax.name(generic) for generic in syntax.items(unit, "generic_chain")],
        ports=ports,
    )


def _trial(entity: ghdl.Entity, texts: Texts) -> str:
    """What a run with no input prints: the size of each port, and then the hierarchy."""
    with _library(entity.standard, texts) as library:
        log = run([*entity.command(library), "--disp-tree=inst"], entity.home)[1]
    if f"{ghdl.ARCHITECTURE} [arch]" not in log:
        error = ghdl.first_failure(iter(log.splitlines()), library)
        raise BitispError(f"GHDL cannot elaborate {entity.name}: {error}")
    return log


def _declared(syntax: Syntax, unit: Element) -> Iterator[_Declared]:
    for port in syntax.items(unit, "port_chain"):
        name, shape = syntax.name(port), shape_of(syntax, port)
        constraint = syntax.get(port, "type").get("constraint_state", "fully constrained")
        if not (shape and _has_known_limits(shape) and constraint == "fully constrained"):
            raise BitispError(
                f"the port {name} has no fixed number of bits: "
                "wrap the design in an entity whose ports are vectors"
            )
        yield _Declared(name, port.get("mode") == "in", syntax.subtype(port), shape)


def _has_known_limits(shape: Shape, *, is_port: bool = True) -> bool:
    """The link can ask a port's subtype for its limits, but not an element's."""
    match shape:
        case Discrete(_, low, high):
            return is_port or None not in (low, high)
        case Array(element):
            return _has_known_limits(element, is_port=False)
        case Record(elements):
            return all(_has_known_limits(each, is_port=False) for each in elements.values())
    return True


def _is_numbers(shape: Shape) -> bool:
    return _is_numbers(shape.element) if isinstance(shape, Array) else not isinstance(shape, Record)


def _unbound(hierarchy: str) -> Sequence[str]:
    """The instances that have nothing below them in GHDL's drawing of the hierarchy."""
    rows = re.findall(r"(?m)^([ |]*)[+`]-(\S+) \[([a-z]+)", hierarchy)
    return sorted(
        {
            label
            for (indent, label, kind), (below, _, _) in pairwise([*rows, ("", "", "")])
            if kind == "instance" and len(below) <= len(indent)
        }
    )
