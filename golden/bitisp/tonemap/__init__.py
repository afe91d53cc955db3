"""Tone operators on the host, in floating point, to compare before choosing hardware."""
