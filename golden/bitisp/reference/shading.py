"""Lens shading."""

import numpy as np

from bitisp.reference.arrays import Floats
from bitisp.reference.demosaic import site_map


def radial_gains(corner_gains: Floats, rows: int, columns: int) -> Floats:
    """(4, rows, columns), from 1 in the middle. The grid's cells are taken to be square."""
    y, x = np.arange(rows) - (rows - 1) / 2, np.arange(columns) - (columns - 1) / 2
    radius_squared = y[:, None] ** 2 + x**2
    return 1 + (corner_gains[:, None, None] - 1) * radius_squared / radius_squared.max()


def node_weights(length: int, nodes: int) -> Floats:
    """(length, nodes): each pixel's share of each node. The outer ones are on the edges."""
    places = (np.arange(length) + 0.5) * (nodes - 1) / length
    return np.maximum(1 - np.abs(places[:, None] - np.arange(nodes)), 0)


def shade(mosaic: Floats, pattern: str, gains: Floats, full_scale: float) -> Floats:
    down, across = map(node_weights, mosaic.shape, gains.shape[1:])
    everywhere = np.choose(site_map(mosaic.shape, pattern), down @ gains @ across.T)
    return np.minimum(mosaic * everywhere, full_scale)
