"""Colour tools that run on the host, in floating point. The pipeline does not import them."""
