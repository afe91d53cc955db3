"""What commands print: results on stdout, everything else on stderr. Text is never markup."""

import json
import sys
from collections.abc import Mapping
from typing import Any


def note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def emit(data: Mapping[str, Any], text: str, *, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(data, default=str, allow_nan=False) if as_json else text)
