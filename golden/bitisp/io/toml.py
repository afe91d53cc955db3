"""TOML as nested dictionaries with lower-case keys."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bitisp.errors import BitispError
from bitisp.io.files import read_text


def _fold_keys(table: dict[str, Any], verbatim: tuple[str, ...] = ()) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for key, value in table.items():
        name = key.lower()
        if name in folded:
            raise BitispError(f"the key {name!r} is given twice, in different letter case")
        fold = isinstance(value, dict) and name not in verbatim
        folded[name] = _fold_keys(value) if fold else value
    return folded


def read_toml(path: Path, *, verbatim: tuple[str, ...] = ()) -> dict[str, Any]:
    """Keys are folded to lower case, except inside the top-level tables named in `verbatim`."""
    text = read_text(path)
    try:
        return _fold_keys(tomllib.loads(text), verbatim)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:60] if found else ""
        hint = "; TOML needs a decimal point" if re.search(r"=\s*-?\d+,\d", line) else ""
        raise BitispError(f"{path}: {error}{f': {line!r}' if line else ''}{hint}") from error


def _bare(text: str) -> Any:
    """What is not TOML but is plain enough on a command line: `.5`, `floor`, `[ccm, gamma]`."""
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", text):
        return float(text)
    if items := re.fullmatch(r"\[([\w\s,.+-]+)\]", text):  # the shell has eaten any quotes
        return [_bare(item) for item in items[1].replace(",", " ").split()]
    return text


def parse_assignment(text: str) -> dict[str, Any]:
    """`ccm.frac_bits=10` as nested keys. A value that is not TOML is taken as a string."""
    key, equals, source = text.partition("=")
    if not equals or not key.strip():
        raise BitispError(f"--set {text!r}: expected KEY=VALUE, such as ccm.frac_bits=10")
    value: Any
    try:
        value = tomllib.loads(f"value = {source}")["value"]
    except tomllib.TOMLDecodeError:
        value = _bare(source.strip())
    for part in reversed(key.split(".")):
        value = {part.strip(): value}
    return _fold_keys(value)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged
