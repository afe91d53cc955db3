"""Other states at power-up: a copy of the sources, with initial values where they have none."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from bitisp_sim.hdl.vhdl.shapes import Array, Discrete, Logic, Record, Shape, shape_of
from bitisp_sim.hdl.vhdl.syntax import Syntax

_PROCESSES = ("process_statement", "sensitized_process_statement")


def start_value(shape: Shape | None, level: int) -> str | None:
    """Every bit at `level`, 0 or 1, and every number too. None if that cannot be written."""
    match shape:
        case Logic():
            return f"'{level}'"
        case Discrete(type_name, low, high, holds_zero):
            position = (level if high != 0 else 0) if holds_zero else low
            return None if position is None else f"{type_name}'val({position})"
        case Array(element, dimensions):
            value = start_value(element, level)
            return value and "(others => " * dimensions + value + ")" * dimensions
        case Record(elements):
            values = {name: start_value(element, level) for name, element in elements.items()}
            if all(values.values()):
                return f"({', '.join(f'{name} => {value}' for name, value in values.items())})"
    return None


def _holders(syntax: Syntax) -> Iterator[Element]:
    """Whatever can keep a value from one clock to the next, or be left undriven."""
    yield from syntax.each("signal_declaration")
    for variable in syntax.each("variable_declaration"):
        is_shared = variable.get("shared_flag") == "true"
        if is_shared or syntax.get(variable, "parent").get("kind") in _PROCESSES:
            yield variable
    for unit in syntax.each("entity_declaration", "component_declaration"):
        for port in syntax.items(unit, "port_chain"):
            constraint = syntax.get(port, "type").get("constraint_state", "fully constrained")
            if port.get("mode") in ("out", "buffer") and constraint == "fully constrained":
                yield port


def started_at(syntax: Syntax, level: int) -> dict[Path, bytes]:
    """Every line keeps its number."""
    values: dict[Path, dict[int, str]] = defaultdict(dict)
    for holder in _holders(syntax):
        path, _, end = syntax.after_names(holder)
        has_value = syntax.texts[path].startswith(":=", end)
        if not has_value and (value := start_value(shape_of(syntax, holder), level)):
            values[path][end] = value
    texts = dict(syntax.texts)
    for path, by_offset in values.items():
        for end in sorted(by_offset, reverse=True):
            texts[path] = f"{texts[path][:end]} := {by_offset[end]}{texts[path][end:]}"
    return {path: text.encode("latin-1") for path, text in texts.items()}
