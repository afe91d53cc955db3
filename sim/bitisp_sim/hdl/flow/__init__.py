"""Which bits of a Verilog design depend on which, and through what process."""
