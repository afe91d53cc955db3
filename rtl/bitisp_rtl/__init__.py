"""Streaming RTL for the golden model's stages, generated with Amaranth."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bitisp_rtl.core.registers import RegisterMap
    from bitisp_rtl.emit.folder import export

__all__ = ["RegisterMap", "export"]
_HOMES = {"RegisterMap": "core.registers", "export": "emit.folder"}


def __getattr__(name: str) -> Any:
    """At first use, so that a run which finds its core in the cache never imports Amaranth."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
