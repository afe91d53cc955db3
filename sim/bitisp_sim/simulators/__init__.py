"""Verilator and Icarus, the build cache, and the HDL harness."""
