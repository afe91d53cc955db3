"""Interpolation. Files, and agreement with OpenColorIO, are in tests/golden/io/test_cube.py."""

from itertools import product

import numpy as np
import pytest
from colour.algebra import table_interpolation_tetrahedral, table_interpolation_trilinear

from bitisp.io.cube import cube_text
from bitisp.reference import lut3d

THEIRS = {
    "trilinear": table_interpolation_trilinear,
    "tetrahedral": table_interpolation_tetrahedral,
}

pytestmark = [
    pytest.mark.parametrize("kind", THEIRS),
    pytest.mark.parametrize("size", [9, 17, 33]),
    pytest.mark.parametrize("bits", [8, 10, 12]),
]


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """For each size, a grid in which no wrong corner goes unseen, and its file."""
    tables = {}
    for size in (9, 17, 33):
        grid = np.random.default_rng(size).random((size, size, size, 3)).round(6)
        path = tmp_path_factory.mktemp("noise") / "noise.cube"
        path.write_text(cube_text(grid, "Noise"))
        tables[size] = grid, path
    return tables


def test_the_identity_changes_no_code(model, colours, greys, bits, size, kind):
    pipeline = model("lut3d", bits, size=size, interpolation=kind)
    every_code = np.random.default_rng(0).permuted(greys(bits), axis=1)
    for frame in (greys(bits), every_code, colours(bits)):
        assert (pipeline.process(frame) == frame).all()


def test_every_ordering_and_tie(model, noise, colours, bits, size, kind):
    top, (grid, path) = (1 << bits) - 1, noise[size]
    # Codes of one cell tie just when they are equal. The 27 triples hold all six orderings,
    # and the faces and the diagonal between them.
    cells = np.ceil(np.arange(size - 1) * top / (size - 1)).astype(int)
    triples = np.array(list(product([1, top // size // 2, top // size - 1], repeat=3)))
    for frame in (cells[:, None, None] + triples, colours(bits, 40)):
        exact = THEIRS[kind](frame / top, grid.transpose(2, 1, 0, 3))
        out = model("lut3d", bits, file=path, size=size, interpolation=kind).process(frame)
        assert np.abs(out - exact * top).max() < 1
        np.testing.assert_allclose(getattr(lut3d, kind)(frame / top, grid), exact, atol=1e-6)
