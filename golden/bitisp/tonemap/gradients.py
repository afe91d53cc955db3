"""Operators that solve for a picture: Fattal's in the gradient domain, and LCIS by diffusion."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
from pydantic import Field

from bitisp.errors import require
from bitisp.reference.arrays import Floats
from bitisp.tonemap.base import Advance, Operator, Picture, blur, enlarged, stretched

THRESHOLDS = (0.06, 0.10, 0.16)
WEIGHTS = (1, 0.8, 0.6, 0.4)  # of the three layers of detail, and of what is left


class Fattal(Operator):
    """Fattal, Lischinski and Werman 2002."""

    name = "fattal"
    beta: float = Field(0.9, ge=0.5, le=1)
    saturation: float = Field(0.8, ge=0, le=1)

    def _attenuation(self, logs: Floats) -> Floats:
        edged = np.pad(logs, 1, "edge")
        slope = np.hypot(edged[2:, 1:-1] - edged[:-2, 1:-1], edged[1:-1, 2:] - edged[1:-1, :-2])
        own = np.maximum(slope / max(slope.mean() / 10, 1e-12), 1) ** (self.beta - 1)
        if min(logs.shape) < 64:
            return own
        return own * enlarged(self._attenuation(blur(logs, 1)[::2, ::2]), logs.shape, 2, 0)

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        fft, logs = require("scipy.fft", extra="colour"), np.log(picture.luminance)
        kept = self._attenuation(logs)
        down = np.diff(logs, axis=0) * (kept[1:] + kept[:-1]) / 2
        across = np.diff(logs, axis=1) * (kept[:, 1:] + kept[:, :-1]) / 2
        divergence = np.diff(down, axis=0, prepend=0, append=0) if len(down) else 0 * logs
        divergence += np.diff(across, axis=1, prepend=0, append=0) if across.size else 0
        rows, columns = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in logs.shape)
        laplacian = rows[:, None] + columns
        laplacian[0, 0] = np.inf  # the mean is free
        solved = np.exp(fft.idctn(fft.dctn(divergence) / laplacian))
        return picture.with_luminance(stretched(solved), self.saturation)


def simplified(
    logs: Floats, threshold: float, steps: int = 500, go_on: Callable[[], bool] = lambda: True
) -> Floats:
    """Diffusion towards planes, which stops at curvature above `threshold`.

    The picture is one long row, so that each step is a few passes over contiguous arrays.
    """
    width, values = logs.shape[1], logs.astype(np.float32).ravel()
    gaps = [gap for gap in (1, width) if gap < values.size][: 1 + (width > 1)]
    links = [np.abs(values[gap:] - values[:-gap]) <= 2 * threshold for gap in gaps]
    if width > 1:
        links[0][width - 1 :: width] = False  # from the end of a row to the next
    opened = [link.astype(np.float32) for link in links]
    bend, laplacian, energy, flow, brake = np.zeros((5, values.size), np.float32)
    for _ in range(steps if gaps else 0):
        laplacian[:], energy[:] = 0, 0
        for gap, is_open in zip(gaps, opened, strict=True):
            rise = np.subtract(values[gap:], values[:-gap], flow[:-gap])
            rise *= is_open
            bend[:-gap], bend[-gap:] = rise, 0
            bend[gap:] -= rise
            laplacian += bend
            energy += np.square(bend, bend)
        energy *= 8 / threshold**2
        energy += 16  # so that a link's two ends add up to 32·(1 + m²/K²)
        for gap, is_open in zip(gaps, opened, strict=True):
            moved = np.subtract(laplacian[gap:], laplacian[:-gap], flow[:-gap])
            moved /= np.add(energy[gap:], energy[:-gap], brake[:-gap])
            moved *= is_open
            values[:-gap] -= moved
            values[gap:] += moved
        if not go_on():
            break
    return values.reshape(logs.shape).astype(np.float64)


class Lcis(Operator):
    """Tumblin and Turk 1999."""

    name = "lcis"
    steps: int = Field(500, ge=1, le=10_000)
    saturation: float = Field(0.8, ge=0, le=1)

    def apply(self, picture: Picture, advance: Advance = lambda share: None) -> Floats:
        logs, done, stop = np.log10(picture.luminance), [0], Event()

        def go_on() -> bool:
            done[0] += 1
            advance(done[0] / (self.steps * len(THRESHOLDS)))
            return not stop.is_set()

        with ThreadPoolExecutor(len(THRESHOLDS)) as pool:
            try:
                layers = [
                    logs,
                    *pool.map(lambda k: simplified(logs, k, self.steps, go_on), THRESHOLDS),
                ]
            finally:
                stop.set()  # on Ctrl-C
        details = (a - b for a, b in zip(layers, [*layers[1:], 0], strict=True))
        total = np.sum([w * detail for w, detail in zip(WEIGHTS, details, strict=True)], axis=0)
        return picture.with_luminance(stretched(10**total), self.saturation)
