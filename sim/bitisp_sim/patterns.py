"""The stimulus that `verify` makes when it is given no picture."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp import Config, Pipeline
from bitisp.stages.ccm import Ccm
from bitisp_sim.stimulus import Stimulus, from_frames

SIZE = (150, 67)  # no multiple of any block size, yet two whole blocks of the largest
SMALL_SIZES = ((1, 1), (17, 15), (33, 47))

Codes = NDArray[Any]


def matrix_corners(ccm: Ccm, rng: np.random.Generator, count: int) -> Codes:
    """Pixels whose sums are exactly half a code, or nearly; and those at the ends of the range."""
    top, one = ccm.input.full_scale, 1 << ccm.params.frac_bits
    candidates = rng.integers(0, top + 1, (1 << 18, 3)) >> rng.integers(0, 3, (1 << 18, 1))
    sums = candidates @ np.array([[weight.raw for weight in row] for row in ccm.rows]).T
    from_tie = np.abs(sums % one - one // 2)
    from_end = np.minimum(np.abs(sums), np.abs(sums - top * one))
    share = -(-count // 6)
    nearest = [np.argsort(d, axis=0, kind="stable")[:share].ravel() for d in (from_tie, from_end)]
    return candidates[rng.permutation(np.concatenate(nearest))[:count]]


def _patches(rng: np.random.Generator, shape: tuple[int, int], side: int, spread: float) -> Codes:
    """Square patches of unequal brightness, around 1."""
    height, width = shape
    patches = np.exp(rng.normal(0, spread, (height // side + 1, width // side + 1, 3)))
    return patches.repeat(side, 0).repeat(side, 1)[:height, :width]


def _frames(config: Config, width: int, height: int, rng: np.random.Generator) -> Iterator[Codes]:
    top, count, shape = config.input.full_scale, width * height, (height, width, 3)

    def noise(low: int = 0, high: int = top) -> Codes:
        return rng.integers(low, high + 1, shape)

    # First, while level and awb still pass codes on unchanged.
    for stage in config.build_stages():
        if isinstance(stage, Ccm) and stage.input == config.input:
            yield np.resize(matrix_corners(stage, rng, count), shape)
    yield noise()
    ramp = np.resize(np.linspace(0, top, min(count, top + 1)).round(), (height, width, 1))
    yield ramp.repeat(3, axis=2)
    yield np.concatenate([ramp, top - ramp, ramp * 7 % (top + 1)], axis=2)
    yield rng.choice([0, 1, top // 2, top // 2 + 1, top - 1, top], shape)
    yield noise() >> rng.integers(0, config.bits, shape)  # every octave, in each channel
    yield noise() >> rng.integers(0, config.bits, (height, width, 1))
    yield noise() & rng.integers(0, top + 1, (height, width, 1)) & ~3  # many equal channels

    # Statistics: after each of these, the next frame shows the controls that it gave.
    for flat in (0, top, top // 3):
        yield np.full(shape, flat)
        yield noise()
    yield noise() * [0, 1, 0]
    yield rng.choice([top // 4, top // 4 + 1], shape)
    yield noise(top // 2 - 2, top // 2 + 2)  # a few bins, hit again at every distance
    block = config.awb.block
    for scene in range(12):
        # Neighbouring blocks near the edge threshold, or far apart; casts from mild to extreme.
        cast = 2 ** rng.uniform(-(1, 2, 6)[scene % 3], 0, 3) * 2 ** -rng.uniform(0, scene % 4 * 1.5)
        patches = _patches(rng, (height, width), block, (0.04, 0.5)[scene % 2])
        yield np.clip(patches * cast * rng.uniform(0.5, 1, shape) * top, 0, top)
    yield noise()


def builtin(config: Config, seed: int, size: tuple[int, int] | None = None) -> list[Stimulus]:
    """Ramps, extremes, rounding ties, saturation edges, flat and random frames, and cast scenes.

    They come at `size` or, with none given, at a middling size and again at a few tiny ones.
    """
    rng, pipeline = np.random.default_rng(seed), Pipeline(config)
    least = 1 + max(stage.margin for stage in pipeline.stages)
    stimuli = []
    for width, height in [size] if size else [SIZE, *SMALL_SIZES]:
        if not size:
            width = min(max(width, least), config.core.max_size[0])
            height = min(max(height, least), config.core.max_size[1])
        frames = [
            pipeline.check((f[..., 1] if config.input.kind == "bayer" else f).astype(np.uint16))
            for f in _frames(config, width, height, rng)
        ]
        stimuli.append(from_frames(f"built-in {width}x{height}", frames))
    return stimuli
