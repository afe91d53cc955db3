import numpy as np
import pytest

from bitisp import Config, Pipeline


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
