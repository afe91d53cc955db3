"""The model as plain C, behind the core's own register map, for any testbench."""
