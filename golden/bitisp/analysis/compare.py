"""How two pictures differ: in their samples, and in colour."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitisp.analysis.pixels import xyz_to_lab
from bitisp.errors import BitispError, require
from bitisp.io.clip import Clip, ReadOptions, open_clip
from bitisp.io.codes import rescaler, strips
from bitisp.io.readers.layout import parse_layout
from bitisp.io.source import WHOLE_WORDS, Note, Samples
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode
from bitisp.reference.saturation import RGB_TO_XYZ

COLOUR_NAMES = {
    "delta_e00": "ΔE00",
    "delta_e_ab": "ΔE*ab",
    "delta_l": "ΔL",
    "delta_c": "ΔC",
    "delta_h": "ΔH",
}


def colour_differences(first: Floats, second: Floats) -> dict[str, Floats]:
    """Their sizes, between CIELAB colours."""
    with np.printoptions():  # importing colour-science changes them for the whole process
        colour = require("colour", extra="colour")
    total, lightness = np.linalg.norm(second - first, axis=-1), np.abs(second - first)[..., 0]
    chroma = np.abs(
        np.linalg.norm(second[..., 1:], axis=-1) - np.linalg.norm(first[..., 1:], axis=-1)
    )
    hue = np.sqrt(np.maximum(total**2 - lightness**2 - chroma**2, 0))
    values = colour.delta_E(first, second, method="CIE 2000"), total, lightness, chroma, hue
    return dict(zip(COLOUR_NAMES, values, strict=True))


def open_pair(paths: tuple[Path, Path], options: ReadOptions) -> list[Clip]:
    """An option is not applied to a file that speaks for itself, if the other does not."""
    plain = replace(options, raw=None, stride=None, skip=0, bits=None)
    layout = parse_layout(options.raw) if options.raw else None

    def with_header(path: Path) -> Clip | None:
        try:
            clip = open_clip(path, plain)
        except BitispError:
            return None
        misfits = layout and (clip.width, clip.height) != (layout.width, layout.height)
        is_buffer = misfits and path.suffix.lower() == ".npy"
        return None if clip.is_dump or is_buffer else clip

    found = [with_header(path) for path in paths]

    def opened(path: Path, clip: Clip | None) -> Clip:
        own = plain if clip and not all(found) else options
        states_depth = clip and not clip.is_bare and clip.full_scale not in WHOLE_WORDS
        return open_clip(path, replace(own, bits=None if states_depth else options.bits))

    return [*map(opened, paths, found)]


def on_one_scale(clips: list[Clip], note: Note) -> tuple[list[Iterator[Samples]], float]:
    """Each one's frames, and their full scale. Codes stay as they are wherever both can."""
    if floating := [clip for clip in clips if not clip.full_scale]:

        def unit(clip: Clip) -> Iterator[Samples]:
            if not (top := clip.full_scale):
                return clip.floats(note)
            dtype = next(floating[0].floats(note)).dtype
            return ((np.atleast_3d(f) / top * np.ones(3)).astype(dtype) for f in clip.codes(note))

        return [*map(unit, clips)], 1.0
    stated = [clip for clip in clips if not clip.is_bare] or clips
    least = max(clip.full_scale or 0 for clip in stated)
    deeper = [c for c in clips if c.is_bare and any(f.max() > least for f in c.codes(note))]
    top = max(clip.full_scale or 0 for clip in stated + deeper)

    def codes(clip: Clip) -> Iterator[Samples]:
        if clip.is_bare or clip.full_scale == top:
            return clip.codes(note)
        note(f"{clip.path}: its codes of up to {clip.full_scale} are scaled to {top}")
        return map(rescaler(clip.full_scale or 1, top), clip.codes(note))

    return [*map(codes, clips)], top


@dataclass
class Difference:
    """The second less the first, over the frames so far."""

    full_scale: float
    encoding: str | None
    """How RGB is to be read as colours, or None if it is not to be."""
    frames: int = 0
    pixels: int = 0
    samples: int = 0
    differing_pixels: int = 0
    differing_samples: int = 0
    least: float = 0
    greatest: float = 0
    first: dict[str, Any] | None = None
    picture: NDArray[np.uint8] | None = None
    """Of the first frame that differs, or else the last."""
    _sums: Floats = field(default_factory=lambda: np.zeros(2))
    _colours: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, first: Samples, second: Samples) -> None:
        first, second = np.atleast_3d(first, second)
        sizes, was_equal = np.zeros(first.shape[:2], np.float32), not self.first
        for strip in strips(first):
            a, b = first[strip], second[strip]
            differs = (a != b) & ((a == a) | (b == b))  # two NaNs are alike
            if not differs.any():
                continue
            with np.errstate(invalid="ignore"):
                errors = np.where(differs, b.astype(np.float64) - a, 0)
            errors[~np.isfinite(errors)] = self.full_scale
            if not self.first:
                y, x, c = map(int, np.unravel_index(differs.argmax(), differs.shape))
                place = {"frame": self.frames, "x": x, "y": strip.start + y, "channel": c}
                self.first = place | {"a": _plain(a[y, x, c]), "b": _plain(b[y, x, c])}
            sizes[strip], wrong = np.abs(errors).max(axis=2), differs.any(axis=2)
            self.differing_samples += int(differs.sum())
            self.differing_pixels += int(wrong.sum())
            self.least, self.greatest = (
                min(self.least, errors.min()),
                max(self.greatest, errors.max()),
            )
            self._sums += np.abs(errors).sum(), (errors**2).sum()
            if self.encoding:
                self._add_colours(a[wrong], b[wrong])
        self.frames, self.pixels = self.frames + 1, self.pixels + sizes.size
        self.samples += first.size
        if was_equal:
            self.picture = _heat(sizes)

    def _add_colours(self, *pixels: Samples) -> None:
        units = (np.nan_to_num(p / self.full_scale, posinf=1).clip(0).astype(float) for p in pixels)
        linear = (srgb_decode(unit) if self.encoding == "srgb" else unit for unit in units)
        for name, sizes in colour_differences(
            *(xyz_to_lab(v @ RGB_TO_XYZ.T) for v in linear)
        ).items():
            total, most = self._colours.get(name, (0, 0))
            self._colours[name] = total + sizes.sum(), max(most, sizes.max())

    @property
    def mean_error(self) -> float:
        return float(self._sums[0] / self.samples)

    @property
    def psnr(self) -> float | None:
        squares = self._sums[1] / self.samples
        return float(10 * np.log10(self.full_scale**2 / squares)) if squares else None

    @property
    def colours(self) -> dict[str, dict[str, float]]:
        """Each measure's mean over all pixels, and its greatest."""
        found = {name: self._colours.get(name, (0, 0)) for name in COLOUR_NAMES if self.encoding}
        return {
            name: {"mean": total / self.pixels, "max": most}
            for name, (total, most) in found.items()
        }


def _plain(sample: Any) -> Any:
    return sample.item() if np.isfinite(sample) else str(sample)


def _heat(sizes: Samples) -> NDArray[np.uint8]:
    """Black where they agree. Otherwise from blue, through red, to yellow for the greatest."""
    share, stops = sizes / (sizes.max() or 1), (0, 0.5, 1)
    ramps = (40, 255, 255), (80, 40, 255), (255, 40, 0)
    return np.dstack(
        [(np.interp(share, stops, ramp) * (sizes > 0)).astype(np.uint8) for ramp in ramps]
    )
