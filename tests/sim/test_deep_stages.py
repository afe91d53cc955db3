"""The stages' RTL above 16 bits, and the preset that needs it."""

import numpy as np
import pytest

from bitisp import Config, Pipeline, Video, load_config, read_frame
from bitisp.reference.demosaic import site_map
from bitisp_sim import verify
from bitisp_sim.stimulus import patterns

pytestmark = pytest.mark.long
slow = pytest.mark.slow

ON_THE_MOSAIC = {
    "stages": ["black_level", "defects", "shading", "meter", "awb", "demosaic"],
    "pattern": "grbg",
    "black_level": {"level": [168, 170.25, 160, 4000]},
    "defects": {"threshold": 0.01},
    "shading": {"corner_gain": [2, 1.5, 0.7, 7]},
    "awb": {"block": 4},
    "demosaic": {"method": "directional"},
}
# An output of 12 bits would hide what an earlier stage does to the low bits, so tone stands alone.
CHAINS = {
    "mosaic": ON_THE_MOSAIC,
    "malvar": {"stages": ["crop", "demosaic"], "crop": {"left": 4, "bottom": 1}},
    "bilinear": {"stages": ["demosaic", "crop"], "demosaic": {"method": "bilinear"}},
    "edges": {"stages": ["awb"]},
    "power": {"stages": ["awb"], "awb": {"method": "power", "block": 8, "keep_white": True}},
    "learned": {"stages": ["awb"], "awb": {"method": "learned", "block": 4, "mosaic": True}},
    "tone": {"stages": ["tone"], "tone": {"out_bits": 12}},
    "channel": {"stages": ["tone"], "tone": {"mode": "channel"}},
    "local_tone": {"stages": ["local_tone"], "local_tone": {"out_bits": 12, "smoothing": 2}},
}
LONG = [("mosaic", 24, 1), ("local_tone", 24, 1), ("tone", 24, 1), ("power", 20, 4)]
SLOW = [
    *(("mosaic", 20, 4), ("mosaic", 17, 2), ("malvar", 24, 4), ("bilinear", 20, 2)),
    *(("edges", 14, 1), ("edges", 16, 4), ("edges", 24, 2), ("power", 24, 1), ("learned", 20, 4)),
    *(("learned", 24, 1), ("tone", 20, 4), ("channel", 24, 2)),
    *(("local_tone", 18, 2), ("local_tone", 20, 4)),
]


@pytest.mark.parametrize(
    ("chain", "bits", "lanes"), [*LONG, *(pytest.param(*case, marks=slow) for case in SLOW)]
)
def test_the_built_in_frames_under_varied_settings(tmp_path, chain, bits, lanes):
    config = Config.from_dict(CHAINS[chain] | {"bits": bits, "core": {"pixels_per_clock": lanes}})
    if chain == "learned":
        weights = 2 ** np.random.default_rng(0).uniform(-12, 0, (32, 32))
        np.savetxt(tmp_path / "weights.csv", weights, "%.6f", ",")
        config = config.updated({"awb": {"file": tmp_path / "weights.csv"}})
    (stimulus,) = patterns.builtin(config, 1, (52, 35))
    result = verify(config, list(stimulus.frames()), vary=3)
    assert result.passed and result.frames == stimulus.count, str(result)


def captured(path, config):
    """A scene at 20 bits, as a sensor with the config's matrix and curve would send it."""
    to_sensor = np.linalg.inv(config.ccm.matrix).T * [0.55, 1, 0.65]
    rgb = read_frame(path, Video(20)) @ to_sensor
    channel = np.array([0, 1, 1, 2])[site_map(rgb.shape[:2], config.pattern)]
    codes, light = np.transpose(config.decompand.points)
    return np.interp(np.take_along_axis(rgb, channel[..., None], 2)[..., 0], light, codes).round()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["Desk.exr", "lobby.hdr", "night.hdr"])
def test_hdr_camera_on_a_real_scene(data, name):
    config = load_config(preset="hdr_camera")
    raw, model = captured(data / "hdr" / name, config).astype(np.uint16), Pipeline(config)
    result = verify(config, [raw] * model.settling_frames, stalls=0.05)
    assert result.passed and result.pixels == raw.size * model.settling_frames, str(result)
    green = model.process_still(raw)[..., 1]
    assert 90 < np.median(green) < 140 and (green == 255).mean() < 0.05
