"""VHDL. GHDL simulates each entity, and a Verilog module with the same ports stands in for it."""

SUFFIXES = (".vhd", ".vhdl")
