"""Behavioural models of the FPGA vendors' memories."""
