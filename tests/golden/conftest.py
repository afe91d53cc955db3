import numpy as np
import pytest
from skimage.data import astronaut

from bitisp import Config, Pipeline
from bitisp.reference.demosaic import site_map
from bitisp.reference.gamma import srgb_decode


@pytest.fixture(scope="session")
def model():
    """The pipeline of one stage: `model("ccm", 12, frac_bits=10)`."""

    def model(stage, bits=10, *, engine="numpy", pattern="rggb", **keys):
        config = {"bits": bits, "stages": [stage], "pattern": pattern, stage: keys}
        return Pipeline(Config.from_dict(config), engine=engine)

    return model


@pytest.fixture(scope="session")
def colours():
    """A frame of uniform colours, log-uniform ones (dark or very pure), and the cube's corners."""

    def colours(bits, side=100):
        rng, shape = np.random.default_rng(bits), (side, side, 3)
        uniform = rng.integers(0, 1 << bits, shape)
        uniform[0, :8] = np.indices((2, 2, 2)).reshape(3, 8).T * ((1 << bits) - 1)
        return np.concatenate([uniform, np.rint(2 ** rng.uniform(0, bits, shape)).astype(int) - 1])

    return colours


@pytest.fixture(scope="session")
def greys():
    """A frame of one row, with every grey in order."""
    return lambda bits: np.arange(1 << bits).repeat(3).reshape(1, -1, 3)


@pytest.fixture(scope="session")
def scene():
    """A photograph as linear RGB, from 0 to 1."""
    return srgb_decode(astronaut()[40:240, 120:380] / 255)


@pytest.fixture(scope="session")
def expose():
    """Codes from values of 0 to 1; for RGB and a pattern, those of its mosaic."""

    def expose(unit, bits, pattern=None):
        if pattern:
            channel = np.array([0, 1, 1, 2])[site_map(unit.shape[:2], pattern)]
            unit = np.take_along_axis(unit, channel[..., None], 2)[..., 0]
        return np.rint(unit.clip(0, 1) * ((1 << bits) - 1)).astype(int)

    return expose
