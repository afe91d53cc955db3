"""Fitting a config to a camera, from colour charts and measured lights."""
