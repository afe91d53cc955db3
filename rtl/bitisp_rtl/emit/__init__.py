"""From a config to Verilog, and the folder that is exported."""
