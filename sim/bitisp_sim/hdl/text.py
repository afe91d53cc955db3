"""Names and values of the user's, written so that Verilog takes them as nothing else."""

import re
from collections.abc import Mapping

from jinja2 import Environment

from bitisp_rtl.emit.templating import code_templates


def is_plain_name(name: str) -> bool:
    """Whether Verilog takes this as a name with no escaping."""
    return bool(re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII))


def identifier(name: str) -> str:
    """Any name as Verilog takes it, escaped, so that it can be nothing but a name."""
    if not re.fullmatch(r"[!-~]+", name):
        raise ValueError(f"{name!r} cannot be a Verilog name")
    return f"\\{name} "


def literal(value: float | str) -> str:
    """A parameter's value. Text is a string, unless it is a based number such as 8'hff."""
    if not isinstance(value, str) or re.fullmatch(r"\d*'s?[bodh][0-9a-f_]+", value, re.I):
        return str(value)
    plain = set(range(32, 127)) - set(b'"\\`')
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in value.encode()) + '"'


def overrides(parameters: Mapping[str, float | str]) -> str:
    """What stands between a module's name and its instance's."""
    given = ", ".join(f".{identifier(name)}({literal(v)})" for name, v in parameters.items())
    return f"#({given})" if given else ""


def hdl_templates(folder: str) -> Environment:
    templates = code_templates(f"bitisp_sim.{folder}")
    templates.filters.update(identifier=identifier, literal=literal, overrides=overrides)
    return templates
