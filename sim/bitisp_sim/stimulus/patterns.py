"""The stimulus that `verify` makes when it is given no picture."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp import BitispError, Config, Pipeline, Video
from bitisp.matrix_stage import MatrixStage
from bitisp.stage import Stage, size_after
from bitisp.video import site_slices
from bitisp_sim.stimulus.frames import Stimulus, from_frames

SIZE = (150, 67)  # no multiple of any block size, yet two whole blocks of the largest
SMALL_SIZES = ((1, 1), (17, 15), (33, 47))
_SMALL_PIXELS = 1 << 22  # at each of those, which a chain that takes only large frames enlarges

Codes = NDArray[Any]


def matrix_corners(stage: MatrixStage[Any], rng: np.random.Generator, count: int) -> Codes:
    """Pixels whose sums are exactly half a code, or nearly; and those at the ends of the range."""
    top, one, share = stage.input.full_scale, 1 << stage.rows[0][0].fmt.frac_bits, -(-count // 6)
    tries = min(1 << 18, share * max(one, 512))  # enough for `share` exact ties
    candidates = rng.integers(0, top + 1, (tries, 3)) >> rng.integers(0, 3, (tries, 1))
    sums = candidates @ np.array([[weight.raw for weight in row] for row in stage.rows]).T
    sums += [int(offset.value * one) if offset else 0 for offset in stage.offsets]
    from_tie = np.abs(sums % one - one // 2)
    from_end = np.minimum(np.abs(sums), np.abs(sums - top * one))
    nearest = [np.argsort(d, axis=0, kind="stable")[:share].ravel() for d in (from_tie, from_end)]
    return candidates[rng.permutation(np.concatenate(nearest))[:count]]


def _block(stages: Sequence[Stage[Any]]) -> int:
    return next(filter(None, (stage.colour_block for stage in stages)), 16)


def _patches(rng: np.random.Generator, shape: tuple[int, int], side: int, spread: float) -> Codes:
    """Square patches of unequal brightness, around 1."""
    height, width = shape
    patches = np.exp(rng.normal(0, spread, (height // side + 1, width // side + 1, 3)))
    return patches.repeat(side, 0).repeat(side, 1)[:height, :width]


def _frames(
    config: Config | None, bits: int, width: int, height: int, rng: np.random.Generator
) -> Iterator[Codes]:
    """Some of them are aimed at the stages of `config`."""
    top, count, shape = (1 << bits) - 1, width * height, (height, width, 3)

    def noise(low: int = 0, high: int = top) -> Codes:
        return rng.integers(low, high + 1, shape)

    # First, while level and awb still pass codes on unchanged.
    stages = config.build_stages() if config else []
    for stage in stages:
        if isinstance(stage, MatrixStage) and config and stage.input == config.input:
            yield np.resize(matrix_corners(stage, rng, count), shape)
    yield noise()
    ramp = np.resize(np.linspace(0, top, min(count, top + 1)).round(), (height, width, 1))
    yield ramp.repeat(3, axis=2)
    yield np.concatenate([ramp, top - ramp, ramp * 7 % (top + 1)], axis=2)
    yield rng.choice([0, 1, top // 2, top // 2 + 1, top - 1, top], shape)
    yield noise() >> rng.integers(0, bits, shape)  # every octave, in each channel
    yield noise() >> rng.integers(0, bits, (height, width, 1))
    yield noise() & rng.integers(0, top + 1, (height, width, 1)) & ~3  # many equal channels

    # Statistics: after each of these, the next frame shows the controls that it gave.
    for flat in (0, top, top // 3):
        yield np.full(shape, flat)
        yield noise()
    if config and (lanes := config.core.pixels_per_clock) > 1:
        yield noise()[:, ::lanes].repeat(lanes, axis=1)[:, :width]  # all lanes of a beat alike
    yield noise() * [0, 1, 0]
    yield rng.choice([top // 4, top // 4 + 1], shape)
    yield noise(top // 2 - 2, top // 2 + 2).clip(0, top)  # a few bins, hit again at every distance
    block = _block(stages)
    yield np.full(shape, top // 2) * (np.arange(height) >= block)[:, None, None]  # a black bar
    for stage in stages:
        yield from stage.hard_frames(rng, (height, width), top)
    for scene in range(12):
        # Neighbouring blocks near the edge threshold, or far apart; casts from mild to extreme.
        cast = 2 ** rng.uniform(-(1, 2, 6)[scene % 3], 0, 3) * 2 ** -rng.uniform(0, scene % 4 * 1.5)
        patches = _patches(rng, (height, width), block, (0.04, 0.5)[scene % 2])
        yield np.clip(patches * cast * rng.uniform(0.5, 1, shape) * top, 0, top)
    if any(stage.margin and not stage.is_linear for stage in stages):
        yield from _textures(rng, shape, top)
    yield noise()


def _textures(rng: np.random.Generator, shape: tuple[int, int, int], top: int) -> Iterator[Codes]:
    """For filters that decide: steps, thin lines and specks, in noise of every strength."""
    height, width, _ = shape
    for octave in range(8):
        level = _patches(rng, (height, width), 7 + octave, 1.5)[..., :1] * top / 8
        lines = rng.choice([1, 1, 1, 0.5, 2], (height, 1, 1)) * rng.choice([1, 1, 1, 2], (width, 1))
        specks = np.where(rng.random(shape) < 0.03, rng.uniform(0, 2, shape) ** 3, 1)
        grain = rng.normal(size=shape) * np.sqrt(level * top) * 2.0 ** (octave - 10)
        yield np.clip(level * lines ** (octave % 2) * specks + grain, 0, top)


def _largest(config: Config) -> tuple[int, int]:
    width, height = config.core.max_size
    return width - width % config.core.pixels_per_clock, height


def takes(config: Config, width: int, height: int) -> bool:
    with suppress(BitispError):
        return bool(size_after(config.build_stages(), width, height, config.core.pixels_per_clock))
    return False


def fitting_size(config: Config, width: int, height: int) -> tuple[int, int]:
    """About this size, and larger by what the chain cuts off, in whole beats at every stage."""
    stages, largest, lanes = config.build_stages(), _largest(config), config.core.pixels_per_clock

    def fits(size: tuple[int, ...], beat: int = 1) -> bool:
        with suppress(BitispError):
            widths = [size_after(stages[:n], *size)[0] for n in range(len(stages) + 1)]
            return not any(each % beat for each in widths)
        return False

    own = config.core.width, config.core.height
    others = product(*([most >> n for n in range(most.bit_length())] for most in largest))
    valid = next(filter(fits, chain([own], others)), own)

    def side(axis: int, wanted: int, beat: int) -> int:
        def first(lengths: Iterable[int], beat: int) -> int:
            sizes = ((n, valid[1]) if axis == 0 else (valid[0], n) for n in lengths)
            return next((size for size in sizes if fits(size, beat)), valid)[axis]

        least = first(range(1, valid[axis]), 1)
        cut = max(0, least - 1 - max(stage.margin for stage in stages))
        start = min(max(wanted + cut, least), largest[axis])
        return first(chain(range(start, largest[axis] + 1), range(start, 0, -1)), beat)

    return side(0, width, lanes), side(1, height, 1)


def _largest_frames(config: Config, rng: np.random.Generator) -> Iterator[Codes]:
    """Frames that fill the top bits of every counter, address and sum."""
    (width, height), top = fitting_size(config, *_largest(config)), config.input.full_scale
    yield np.broadcast_to(top - rng.integers(0, 2, (1, width, 1)) * [0, 0, 1], (height, width, 3))
    block = _block(config.build_stages())
    stripes = np.arange(width)[:, None] // block % 2 * (top // 4)
    word = config.input.dtype
    yield rng.integers(top // 2, top * 3 // 4, (height, width, 3), word) + stripes.astype(word)


def _mosaic(frame: Codes, config: Config | None) -> Codes:
    """With its colour cast if a stage measures that; otherwise one channel serves."""
    stages = config.build_stages() if config else []
    if not any(s.colour_block and s.input.kind == "bayer" for s in stages):
        return frame[..., 1]
    mosaic = np.empty(frame.shape[:2], frame.dtype)
    for here, channel in zip(site_slices(stages[0].input.pattern), (0, 1, 1, 2), strict=True):
        mosaic[here] = frame[..., channel][here]
    return mosaic


def _stimulus(frames: Iterator[Codes], video: Video, config: Config | None = None) -> Stimulus:
    codes = [
        (_mosaic(f, config) if video.kind == "bayer" else f).astype(video.dtype) for f in frames
    ]
    return from_frames(f"built-in {codes[0].shape[1]}x{codes[0].shape[0]}", codes)


def for_video(video: Video, seed: int, size: tuple[int, int]) -> Stimulus:
    """The frames of `builtin` that need no stage, for a user's model."""
    return _stimulus(_frames(None, video.bits, *size, np.random.default_rng(seed)), video)


def lights(config: Config, seed: int, count: int = 12_000) -> Stimulus:
    """Many frames of two of the blocks that a stage measures, each under another light.

    An error far below the place where the estimate is rounded shows in one frame of thousands.
    """
    rng, side, top = (
        np.random.default_rng(seed),
        2 * _block(config.build_stages()),
        config.input.full_scale,
    )
    casts = 2 ** rng.uniform(-1.5, 0, (count, 1, 1, 3)) * 2 ** rng.uniform(-3, 0, (count, 1, 1, 1))
    step = np.where(np.arange(side)[:, None] < side // 2, 0.5, 1) * top
    frames = (cast * step * rng.uniform(0.8, 1, (side // 2, side, 3)) for cast in casts)
    return _stimulus(frames, config.input, config)


def builtin(
    config: Config, seed: int, size: tuple[int, int] | None = None, *, largest: bool = True
) -> list[Stimulus]:
    """Ramps, extremes, rounding ties, saturation edges, flat and random frames, and cast scenes.

    They come at `size` or, with none given, at a middling size and again at a few tiny ones.
    Stages that count or store pixels then also get the `largest` frame that they are built for.
    """
    rng, pipeline = np.random.default_rng(seed), Pipeline(config)
    sizes = [size] if size else [fitting_size(config, *each) for each in (SIZE, *SMALL_SIZES)]
    pipeline.output_size(*sizes[0])
    stimuli: list[Stimulus] = []
    for width, height in sizes:
        count = max(3, _SMALL_PIXELS // (width * height)) if stimuli else None
        frames = islice(_frames(config, config.bits, width, height, rng), count)
        stimuli.append(_stimulus(frames, config.input, config))
    stimuli[0] = replace(stimuli[0], remake=lambda other: builtin(other, seed, sizes[0])[0])
    if (
        largest
        and not size
        and any(
            s.margin or s.statistics or s.size_given(*sizes[0]) != sizes[0] for s in pipeline.stages
        )
    ):
        stimuli.append(_stimulus(_largest_frames(config, rng), config.input, config))
    return stimuli
