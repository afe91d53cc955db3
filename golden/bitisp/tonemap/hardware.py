"""What the stages can do, as operators beside the others: the global curves, and local_tone."""

import numpy as np

from bitisp.calibrate.tone import curve as curves
from bitisp.config import Config
from bitisp.io.codes import MIDDLE_GREY
from bitisp.pipeline import Pipeline
from bitisp.reference.arrays import Floats
from bitisp.reference.gamma import srgb_decode
from bitisp.reference.tone import apply_curve
from bitisp.stages.local_tone import LocalToneParams
from bitisp.tonemap.base import FULL_SCALE, Picture
from bitisp.video import Frame


def _codes(picture: Picture) -> Frame:
    return np.rint(np.minimum(picture.rgb, FULL_SCALE)).astype(np.uint16)


def through_curve(picture: Picture, operator: curves.Operator) -> Floats:
    codes = _codes(picture)
    if np.ptp(Picture(codes.astype(float)).luminance) < 1e-6:  # which gives no curve
        return picture.with_luminance(np.full(codes.shape[:2], MIDDLE_GREY))
    curve = operator.fit(curves.Scene.of(codes, 16))
    linear = (lambda x: srgb_decode(curve(x))) if operator.encoded else curve
    return apply_curve(codes / FULL_SCALE, linear, "luminance")


def through_stage(picture: Picture, params: LocalToneParams) -> Floats:
    keys = {"out_bits": 12} | params.model_dump(exclude_unset=True)
    model = Pipeline(Config.from_dict({"bits": 16, "stages": ["local_tone"], "local_tone": keys}))
    return model.process_still(_codes(picture)) / model.output.full_scale
