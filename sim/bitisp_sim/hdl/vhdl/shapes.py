"""VHDL types, as far as hardware has them."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from bitisp_sim.hdl.vhdl.syntax import Syntax

_LOGIC = "ieee.std_logic_1164.std_ulogic"
_SIGNED = ("signed", "unresolved_signed")


@dataclass(frozen=True)
class Logic:
    kind = "logic"


@dataclass(frozen=True)
class Discrete:
    """An integer or an enumeration."""

    type_name: str
    """Of its base type, in full."""
    low: int | None
    high: int | None
    """Positions. None if only elaboration can tell."""
    holds_zero: bool
    kind = "discrete"


@dataclass(frozen=True)
class Array:
    element: "Shape"
    dimensions: int
    is_signed: bool
    kind = "array"


@dataclass(frozen=True)
class Record:
    elements: dict[str, "Shape"]
    kind = "record"


Shape = Logic | Discrete | Array | Record


def shape_of(syntax: Syntax, declaration: Element) -> Shape | None:
    """None for a real, a time, a file and the like."""
    return _shape(syntax, syntax.get(declaration, "type"))


def _shape(syntax: Syntax, subtype: Element) -> Shape | None:
    base = subtype
    while (parent := syntax.field(base, "parent_type")) is not None:
        base = parent
    match base.get("kind"):
        case "enumeration_type_definition" | "integer_type_definition":
            name = _full_name(syntax, syntax.get(base, "type_declarator"))
            return Logic() if name == _LOGIC else _discrete(syntax, name, subtype)
        case "array_type_definition":
            element = _shape(syntax, syntax.get(base, "element_subtype"))
            is_signed = syntax.get(base, "type_declarator").get("identifier") in _SIGNED
            dimensions = len(syntax.items(base, "index_subtype_list"))
            return element and Array(element, dimensions, is_signed)
        case "record_type_definition":
            members = syntax.items(base, "elements_declaration_list")
            shapes = {syntax.name(m): found for m in members if (found := shape_of(syntax, m))}
            return Record(shapes) if len(shapes) == len(members) else None
    return None


def _full_name(syntax: Syntax, declaration: Element) -> str:
    name, package = declaration.attrib["identifier"], syntax.get(declaration, "parent")
    library = syntax.field(package, "parent", "design_file", "library")
    if library is None or not package.attrib["kind"].startswith("package"):
        return name
    return f"{library.get('identifier')}.{package.get('identifier')}.{name}"


def _discrete(syntax: Syntax, name: str, subtype: Element) -> Discrete:
    span = syntax.field(subtype, "range_constraint")
    if span is None or span.get("kind") != "range_expression":
        return Discrete(name, None, None, holds_zero=False)
    limits = [syntax.get(span, side) for side in ("left_limit", "right_limit")]
    limits = limits[::-1] if span.get("direction") == "downto" else limits
    low, high = (_position(syntax, limit) for limit in limits)
    from_zero = limits[0].get("kind") == "negation_operator" if low is None else low <= 0
    return Discrete(name, low, high, from_zero and (high is None or high >= 0))


def _position(syntax: Syntax, value: Element) -> int | None:
    if value.get("kind") == "integer_literal":
        return int(value.attrib["value"])
    if value.get("kind") == "enumeration_literal":
        return int(value.attrib["enum_pos"])
    named = syntax.field(value, "named_entity")
    return None if named is None else _position(syntax, named)
