"""Comparing a design's output with the model's."""
