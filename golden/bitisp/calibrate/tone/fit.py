"""From a picture and a config to the table of the tone stage."""

from dataclasses import dataclass

import numpy as np

from bitisp.calibrate.tone.curve import Curve, Operator, Scene
from bitisp.config import Config
from bitisp.errors import BitispError
from bitisp.pipeline import Pipeline
from bitisp.reference.arrays import Floats
from bitisp.reference.tone import apply_curve
from bitisp.stages.tone import node_codes
from bitisp.video import Frame


@dataclass(frozen=True)
class ToneFit:
    """`curve` is what the stage should compute: linear light to linear light, in 0..1."""

    scene: Scene
    curve: Curve
    encoding: Floats
    """The display value, in 0..1, that the later gamma stage gives each output code."""

    @property
    def nodes(self) -> Floats:
        """The inputs that the table samples. Its last node is past white, and stands for it."""
        return np.minimum(node_codes(self.scene.bits) / ((1 << self.scene.bits) - 1), 1)

    def csv_text(self) -> str:
        x = np.append(0, self.nodes)
        y = np.append(0, self.curve(self.nodes))
        return "x,y\n" + "".join(f"{a:.12g},{b:.9g}\n" for a, b in zip(x, y, strict=True))


def fit_tone(frame: Frame, config: Config, operator: Operator) -> ToneFit:
    """Fit `operator` to `frame`, an input of a chain that has a tone stage."""
    place = config.stages.index("tone")
    if place:
        frame = Pipeline(config.only(config.stages[:place])).process_still(frame)
    stage, *later = config.build_stages()[place:]
    scene = Scene.of(frame, stage.input.bits)
    encoding = np.linspace(0, 1, stage.output.full_scale + 1)
    for gamma in later:
        if gamma.type_name == "gamma" and not gamma.params.bypass:
            encoding = gamma.tables["gamma"].raw / gamma.output.full_scale
    published = operator.fit(scene)
    if not np.ptp(published(scene.ranked[[0, -1]])):
        raise BitispError(f"{operator.name}: these parameters map the whole picture to one tone")
    decode = _inverse(encoding) if operator.encoded else np.asarray
    return ToneFit(scene, lambda x: decode(published(x)), encoding)


def _inverse(encoding: Floats) -> Curve:
    """The linear light that gamma turns into each display value."""
    if (np.diff(encoding) < 0).any() or encoding[0] == encoding[-1]:
        raise BitispError("gamma: its curve must rise, for this tone curve to be placed under it")
    levels, first, counts = np.unique(encoding, return_index=True, return_counts=True)
    light = (first + (counts - 1) / 2) / (len(encoding) - 1)  # the middle of each level's codes
    light[[0, -1]] = 0, 1
    return lambda y: np.interp(y, levels, light)


def stage_error(fit: ToneFit, config: Config, frame: Frame | None = None) -> float:
    """How far the tone stage of `config` strays from the curve, in output codes.

    It is measured on `frame`, an input of that stage, or else on greys: all of them up to 16 bits.
    """
    stage = Pipeline(config.only(["tone"]))
    white = stage.input.full_scale
    if frame is None:
        greys = np.arange(min(white + 1, 1 << 16))
        if white >> 16:
            greys = np.append(greys, np.geomspace(1 << 16, white, 1 << 16).round())
        frame = greys.astype(stage.input.dtype).repeat(3).reshape(-1, 256, 3)
    exact = apply_curve(frame / white, fit.curve, config.tone.mode) * stage.output.full_scale
    return float(np.abs(stage.process(frame) - exact).max())
