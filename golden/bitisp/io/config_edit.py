"""Changing keys in a user's config file, and nothing else in it."""

from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from bitisp.config import VERSION
from bitisp.io.files import read_text
from bitisp.io.toml import read_toml


def edited_config(path: Path, changes: Mapping[str, Any]) -> str:
    """The text of `path` with these nested keys set, and its comments and order kept.

    If the file does not exist, it is the text of a new config. The values are not validated.
    """
    text = f"version = {VERSION}\n"
    if path.exists():
        read_toml(path)  # for its messages about a broken file
        text = read_text(path)
    document = tomlkit.parse(text)
    _assign(document, changes)
    return tomlkit.dumps(document)


def _assign(table: MutableMapping[str, Any], changes: Mapping[str, Any]) -> None:
    for name, value in changes.items():
        key = next((key for key in table if key.lower() == name), name)  # as the user spelt it
        if isinstance(value, Mapping) and isinstance(table.get(key), MutableMapping):
            _assign(table[key], value)
        elif table.get(key) != value:  # an equal value keeps its layout
            table[key] = value
