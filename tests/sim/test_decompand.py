"""The RTL of decompand against its model, on any contents of its registers."""

import numpy as np
import pytest

from bitisp import Config
from bitisp.stages.decompand import Decompand
from bitisp_sim import verify

pytestmark = pytest.mark.long


def config(points, bits, out_bits, lanes=1, **keys):
    own = {"points": np.asarray(points).tolist(), "out_bits": out_bits, **keys}
    core = {"pixels_per_clock": lanes}
    return Config.from_dict({"bits": bits, "stages": ["decompand"], "decompand": own, "core": core})


@pytest.mark.parametrize(
    ("bits", "out_bits", "lanes"),
    [
        (16, 24, 1),
        pytest.param(8, 17, 4, marks=pytest.mark.slow),
        pytest.param(14, 8, 2, marks=pytest.mark.slow),
    ],
)
def test_every_code_under_points_in_any_order(monkeypatch, bits, out_bits, lanes):
    monkeypatch.setattr(Decompand, "_check_points", lambda self: None)
    rng, tops = np.random.default_rng(bits), np.array([2**bits - 1, 2**out_bits - 1])
    anywhere = rng.integers(0, tops + 1, (33, 2))
    by_input = anywhere[anywhere[:, 0].argsort()]
    extremes = rng.integers(0, 2, (33, 2)) * tops
    frame = np.arange(1 << bits).reshape(-1, 64)
    for points in (anywhere, by_input, by_input[::-1], extremes, [[0, 0], tops], [[0, 0]] * 2):
        result = verify(config(points, bits, out_bits, lanes), [frame], stalls=0.1)
        assert result.passed and result.pixels == frame.size, str(result)


def test_vary_moves_the_points_of_24_bit_rgb_in_four_lanes(bitisp):
    keys = ["bits=12", "decompand.out_bits=24", "decompand.mosaic=false", "core.pixels_per_clock=4"]
    keys += ["decompand.points=[[0,0],[1000,1000],[3000,90000],[4095,16777215]]"]
    sets = [word for key in keys for word in ("--set", key)]
    ran = bitisp("verify", "--stage", "decompand", *sets, "--size", "16x8", "--vary", 3)
    assert ran.status == 0 and "decompand.points" in ran.out + ran.err
