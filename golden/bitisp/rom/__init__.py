"""The model's tables as memory files and as source code."""

from bitisp.rom.hdl import verilog_rom

__all__ = ["verilog_rom"]
