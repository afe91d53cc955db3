"""Streaming RTL for the golden model's stages, generated with Amaranth."""

from bitisp_rtl.core.registers import RegisterMap
from bitisp_rtl.emit.folder import export

__all__ = ["RegisterMap", "export"]
