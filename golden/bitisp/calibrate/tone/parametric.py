"""The curves that are a formula in a few averages of the picture."""

import numpy as np
from pydantic import Field

from bitisp.calibrate.tone.curve import (
    Adaptation,
    Curve,
    DisplayContrast,
    DisplayMax,
    Key,
    Operator,
    Scene,
)
from bitisp.reference.arrays import Floats

LAMBERTS = np.pi / 10_000  # in one cd/m²


class Reinhard(Operator):
    """Reinhard, Stark, Shirley and Ferwerda 2002, the global form."""

    name = "reinhard"
    key: Key = 0.18
    white: float | None = Field(None, ge=0.1, le=100_000)

    def fit(self, scene: Scene) -> Curve:
        scale = self.key / scene.log_average
        top = scene.nearest_node(self.white / scale if self.white else scene.brightest)

        def curve(x: Floats) -> Floats:
            scaled = scale * np.minimum(x, top)
            return scaled * (1 + scaled / (scale * top) ** 2) / (1 + scaled)

        return curve


class ReinhardDevlin(Operator):
    """Reinhard and Devlin 2005. The stage's mode is their c: 0 on luminance, 1 on each channel."""

    name = "reinhard-devlin"
    brightness: float = Field(0, ge=-8, le=8)
    contrast: float | None = Field(None, ge=0.3, le=1)
    light_adaptation: float = Field(0.75, ge=0, le=1)

    def fit(self, scene: Scene) -> Curve:
        low, middle, high = np.log([scene.darkest, scene.log_average, scene.brightest])
        m = self.contrast or 0.3 + 0.7 * max(0, (high - middle) / (high - low)) ** 1.4
        f, a, mean = np.exp(-self.brightness), self.light_adaptation, scene.luminance.mean()
        if a > 0.999:  # with both at 1 the response is a constant, which nothing can stretch
            m = min(m, 0.999)

        def response(x: Floats) -> Floats:
            return x / (x + (f * (a * x + (1 - a) * mean)) ** m)

        # The response spans only part of 0..1, so it is stretched, as its authors do.
        black = scene.nearest_node(min(scene.darkest, 0.5))
        ends = response(np.array([black, 1]))
        return lambda x: np.interp(response(np.maximum(x, black)), ends, [0, 1])


class TumblinRushmeier(Operator):
    """Tumblin and Rushmeier 1993."""

    name = "tumblin-rushmeier"
    adaptation: Adaptation = 10
    display_max: DisplayMax = 100
    display_contrast: DisplayContrast = 100

    def fit(self, scene: Scene) -> Curve:
        world, screen = LAMBERTS * self.adaptation, LAMBERTS * self.display_max
        alpha_w, beta_w = _stevens(world)
        alpha_d, beta_d = _stevens(screen / np.sqrt(self.display_contrast))
        power = alpha_w / alpha_d
        # Equal brightness gives gain·x^power − glow, as a share of the display's maximum.
        gain = (world / scene.log_average) ** power * 10 ** ((beta_w - beta_d) / alpha_d) / screen
        glow = 1 / self.display_contrast
        black, white = (scene.nearest_node((y / gain) ** (1 / power)) for y in (glow, 1 + glow))
        return lambda x: np.interp(x**power, [black**power, white**power], [0, 1])


def _stevens(adaptation: float) -> tuple[float, float]:
    """(α, β) in brightness = 10^β·L^α, for an eye adapted to this many lamberts."""
    level = np.log10(adaptation)
    return 0.4 * level + 2.92, -0.4 * level**2 - 2.584 * level + 2.0208


class ZhangLucchese(Operator):
    """Zhang and Lucchese."""

    name = "zhang-lucchese"
    key: Key = 0.12
    a: float = Field(0.5, ge=0.01, le=100)

    def fit(self, scene: Scene) -> Curve:
        # The formula passes 1 a little before L does; that point is white.
        steps = np.linspace(0, 1, 4097)
        limit = np.interp(1, self._formula(steps), steps)
        white = scene.nearest_node(float(limit * scene.log_average / self.key))
        return lambda x: np.minimum(self._formula(limit * x / white), 1)

    def _formula(self, luminance: Floats) -> Floats:
        compressed = luminance / (luminance / self.a + 1)
        return compressed * (1 - compressed) + luminance**2
