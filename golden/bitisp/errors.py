"""The errors that users are meant to read."""

import importlib
from types import ModuleType


class BitispError(Exception):
    """Bad input or a missing tool. The message is one line that names the cause."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    missing = (
        f"this needs {module}, which is not installed: install bitisp with its [{extra}] extra"
    )
    try:
        found = importlib.import_module(module)
    except ImportError as error:
        raise BitispError(missing) from error
    if type(found).__module__ == "unittest.mock":  # as colour-science leaves for what it lacks
        raise BitispError(missing)
    return found
