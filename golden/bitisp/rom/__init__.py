"""The model's tables as memory files and as source code."""

from bitisp.rom.formats import rom_text
from bitisp.rom.hdl import verilog_rom

__all__ = ["rom_text", "verilog_rom"]
