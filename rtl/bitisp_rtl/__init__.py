"""Streaming RTL for the golden model's stages, generated with Amaranth."""

from bitisp_rtl.folder import export
from bitisp_rtl.registers import RegisterMap

__all__ = ["RegisterMap", "export"]
