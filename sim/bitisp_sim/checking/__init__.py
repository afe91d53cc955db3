"""Holding the design's output against the model's, and explaining a difference."""
