"""Fitting the tone stage's curve to a picture."""
