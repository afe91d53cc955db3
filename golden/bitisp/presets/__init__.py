"""Named configs. Each is a file beside this one."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bitisp.errors import BitispError
from bitisp.validation import unknown


def preset_keys(name: object) -> dict[str, Any]:
    known = {file.stem: file for file in Path(__file__).parent.glob("*.toml")}
    if (wanted := str(name).strip().lower()) not in known:
        raise BitispError(unknown("preset", str(name), sorted(known)))
    return tomllib.loads(known[wanted].read_text("utf-8"))


def changed_from(preset: str, keys: Mapping[str, Any]) -> list[str]:
    """The preset's keys to which `keys` give another value."""

    def flat(keys: Mapping[str, Any]) -> dict[str, Any]:
        sections = ((n, s) for n, s in keys.items() if isinstance(s, Mapping))
        inner = {f"{name}.{key}": v for name, section in sections for key, v in section.items()}
        return {name: v for name, v in keys.items() if not isinstance(v, Mapping)} | inner

    theirs = flat(keys)
    return [
        key for key, value in flat(preset_keys(preset)).items() if theirs.get(key, value) != value
    ]
