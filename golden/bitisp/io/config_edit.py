"""Changing keys in a user's config file, and nothing else in it."""

import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from bitisp.config import VERSION
from bitisp.io.files import TextStyle, read_styled_text
from bitisp.io.toml import read_toml


def changed_keys(
    keys: Mapping[str, Any], stored: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """The `keys` that differ from those `stored`, as a config file in `folder` must hold them."""
    changes: dict[str, Any] = {}
    for name, value in keys.items():
        old = stored.get(name)
        if isinstance(value, Mapping):
            if section := changed_keys(value, old if isinstance(old, Mapping) else {}, folder):
                changes[name] = section
        elif name == "file":
            if not isinstance(old, str) or Path(old) != Path(value):
                changes[name] = _relative(Path(value), folder)
        elif value != old:
            changes[name] = value
    return changes


def _relative(file: Path, folder: Path) -> str:
    """Folders are resolved, since ".." leaves a link's target; a linked file keeps its name."""
    return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()


def edited_config(path: Path, changes: Mapping[str, Any]) -> bytes:
    """`path` with these nested keys set, and its comments, order, encoding and line ends kept.

    If the file does not exist, it is a new config. The values are not validated.
    """
    text, style = f"version = {VERSION}\n", TextStyle()
    if path.exists():
        read_toml(path)  # for its messages about a broken file
        text, style = read_styled_text(path)
    document = tomlkit.parse(text)
    _assign(document, changes)
    return style.encode(tomlkit.dumps(document))


def _assign(table: MutableMapping[str, Any], changes: Mapping[str, Any]) -> None:
    for name, value in changes.items():
        key = next((key for key in table if key.lower() == name), name)  # as the user spelt it
        if isinstance(value, Mapping) and isinstance(table.get(key), MutableMapping):
            _assign(table[key], value)
        elif not _edit_in_place(table.get(key), value):
            table[key] = value


def _edit_in_place(old: Any, new: Any) -> bool:
    """Make `old` equal `new` if that can be done inside it, which keeps an array's comments."""
    if not (isinstance(old, list) and isinstance(new, list) and len(old) <= len(new)):
        return bool(old == new)
    for index, item in enumerate(new):
        is_next = index < len(old) and str(old[index]).lower() == str(item)
        if len(old) < len(new) and not is_next:
            old.insert(index, item)
        elif not _edit_in_place(old[index], item):
            old[index] = item
    return True
