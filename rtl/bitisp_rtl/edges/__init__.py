"""The ports that a core can have in place of AXI4-Stream, or of a bus on its own clock."""
