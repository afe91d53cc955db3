"""The errors that users are meant to read."""

import importlib
import resource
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


def memory_limit() -> str:
    """What to add to a message about memory, if this process has a limit on it."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return "" if limit == resource.RLIM_INFINITY else f"; `ulimit -v` allows {limit >> 20} MB"
