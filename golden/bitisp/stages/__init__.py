"""The stages of the golden model. Each module here is a plugin that is always loaded."""

import pkgutil
from importlib import import_module
from pathlib import Path
from types import ModuleType

from bitisp.registry import Registry

STAGES = Registry()
for _module in pkgutil.iter_modules(__path__):
    STAGES.add(import_module(f"{__name__}.{_module.name}"))


def load_plugin(source: str | Path | ModuleType | type) -> list[str]:
    """Add the stages of a file or a module, or one class, for good. Returns their names."""
    if isinstance(source, str | Path):
        return STAGES.add_files([Path(source)])
    return STAGES.add(source)
