"""Named configs. Each is a file beside this one."""

import tomllib
from pathlib import Path
from typing import Any

from bitisp.errors import BitispError
from bitisp.validation import unknown


def preset_keys(name: object) -> dict[str, Any]:
    known = {file.stem: file for file in Path(__file__).parent.glob("*.toml")}
    if (wanted := str(name).strip().lower()) not in known:
        raise BitispError(unknown("preset", str(name), sorted(known)))
    return tomllib.loads(known[wanted].read_text("utf-8"))
