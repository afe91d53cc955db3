"""The stages above 16 bits, against their formulas."""

from math import isqrt

import numpy as np
import pytest

from bitisp.calibrate.awb_weights import errors_under
from bitisp.calibrate.finder import ChartFinder
from bitisp.calibrate.scenes import read_scenes
from bitisp.fixed import load_engine
from bitisp.fixed.accumulators import PIXEL_BITS
from bitisp.io.clip import ReadOptions
from bitisp.reference import awb, black_level, defects, demosaic, meter, shading, tone
from bitisp.reference.local_tone import local_tone

depths = pytest.mark.parametrize("bits", [17, 20, 24])
CAST = np.array([0.5, 1, 0.6])


@pytest.fixture(scope="module")
def wide(scene):
    """The photograph, under light that falls by twelve stops to the left."""
    return scene * 2 ** np.linspace(-12, 0, scene.shape[1])[:, None]


def gains_of(balance, frame):
    balance.process(frame)
    return np.array([balance.statistics[f"awb_gain_{c}"] for c in "rb"]) / 2**13


@pytest.mark.parametrize(("bits", "out_bits"), [(20, 20), (24, 24), (12, 24), (24, 12), (23, 22)])
@pytest.mark.parametrize("engine", ["numpy", "fxpmath"])
def test_black_level(model, colours, bits, out_bits, engine):
    top, out_top = (1 << bits) - 1, (1 << out_bits) - 1
    frame = colours(bits, 40)[..., 0]
    for level in (168.25, round(0.9 * top)):
        stage = model("black_level", bits, engine=engine, level=level, out_bits=out_bits)
        exact = black_level.subtract_black(frame, "rggb", level, top, top) * out_top / top
        out = stage.process(frame)
        assert np.abs(out - exact).max() <= 0.625 and (out.min(), out.max()) == (0, out_top)


@depths
def test_a_root_is_the_nearest_and_its_square_is_the_code(model, colours, bits):
    roots = model("defects", bits).stages[0].roots
    ends = np.r_[:3000, (1 << bits) - 3000 : 1 << bits]
    codes = np.concatenate([ends, colours(bits, 60).ravel()])
    found = roots.of(load_engine("numpy")(codes, roots.fmt._replace(int_bits=bits)))
    assert found.raw.tolist() == [(isqrt(v << bits + 4) + 1) // 2 for v in codes.tolist()]
    assert (roots.squared(found).raw == codes).all()


@depths
def test_defects(model, wide, expose, bits):
    rng, frame = np.random.default_rng(0), expose(wide, bits, "rggb")
    frame = np.where(rng.random(frame.shape) < 0.01, rng.integers(0, 2**bits, frame.shape), frame)
    out = model("defects", bits, threshold=2**-7).process(frame)
    exact = defects.mend(frame / 2**bits, 2**-7) * 2**bits
    assert (out != frame).sum() > 400 and np.abs(out - exact).max() <= 1.8


@depths
def test_shading(model, wide, expose, bits):
    frame, gains = expose(wide, bits, "rggb"), shading.radial_gains(np.full(4, 2.5), 13, 17)
    exact = shading.shade(frame, "rggb", gains, 2**bits - 1)
    out = model("shading", bits, corner_gain=2.5).process(frame)
    assert (np.abs(out - exact) <= 0.5 + frame * 2 / 1024).all()


@depths
def test_meter(model, colours, bits):
    stage, frame = model("meter", bits), colours(bits, 70)[..., 0]
    stage.process(frame)
    zones = [stage.statistics[f"meter_zone_{y}{x}"] for y in range(5) for x in range(5)]
    assert zones == np.floor(16 * meter.zone_means(frame)).ravel().tolist()
    steps = (frame[:, 2:] - frame[:, :-2]).astype(object)
    assert stage.statistics["meter_focus"] == 16 * (steps**2).sum() // frame.size


@pytest.mark.parametrize("engine", ["numpy", "fxpmath"])
def test_the_focus_of_the_largest_and_sharpest_frame(model, engine):
    (stage,), fx = model("meter", 24).stages, load_engine(engine)
    square, pixels = (2**24 - 2) ** 2, 2**PIXEL_BITS
    steps, total = pixels - 2 * 16384, stage.input.fmt._replace(int_bits=24 + PIXEL_BITS)
    counts = np.zeros((5, 5), int)
    counts[0, 0] = pixels
    counts = fx(counts, total._replace(int_bits=1 + PIXEL_BITS))
    halves = (fx(half * steps, total) for half in divmod(square, 2**24))
    stage.fx = fx
    stage.update(counts, counts, counts[0, 0], *halves)
    assert stage.readings()["focus"] == 16 * square * steps // pixels


@depths
def test_demosaic(model, wide, expose, colours, bits):
    top, noise, frame = 2**bits - 1, colours(bits, 40)[..., 0], expose(wide, bits, "rggb")
    out = model("demosaic", bits).process(noise)
    assert (out == np.floor(demosaic.malvar(noise, "rggb", top) + 0.5)).all()
    out = model("demosaic", bits, method="bilinear").process(noise)
    assert (out[1:-1:2, 2:-1:2, 0] == (noise[:-2:2, 2:-1:2] + noise[2::2, 2:-1:2] + 1) // 2).all()
    out = model("demosaic", bits, method="directional").process(frame)
    exact = demosaic.directional(frame, "rggb", top)
    errors = (out - exact) / (exact.max(axis=-1, keepdims=True) + 256)
    assert np.sqrt((errors**2).mean()) < 0.005


@pytest.mark.parametrize("mode", ["luminance", "channel"])
@depths
def test_tone(model, colours, bits, mode):
    top, frame = 2**bits - 1, colours(bits)
    for out_bits in (8, 12):
        out_top = 2**out_bits - 1
        exact = tone.apply_curve(
            frame / top, lambda x, s=top / out_top: tone.default_curve(x, s), mode
        )
        out = model("tone", bits, out_bits=out_bits, mode=mode).process(frame)
        assert np.abs(out - exact * out_top).max() < 1


@pytest.mark.parametrize("keys", [{}, {"key": 0.4, "compression": 0.3, "detail": 2}])
@depths
def test_local_tone(model, wide, expose, bits, keys):
    frame = expose(wide, bits)
    exact = local_tone(frame, 1023, **keys)
    errors = np.abs(model("local_tone", bits, **keys).process_still(frame) - exact)
    assert (errors <= 0.5 + exact / 128).all()


@depths
def test_local_tone_takes_any_flat_field_to_the_key(model, bits):
    for level in (1, 184, 2**16, 2**bits - 1):
        out = model("local_tone", bits).process_still(np.full((7, 20, 3), level))
        assert np.ptp(out) == 0 and abs(out[0, 0, 0] - 0.18 * 1023) < 2


@pytest.mark.parametrize("bits", [14, 16, 20, 24])
@pytest.mark.parametrize("dimmed", [False, True])
def test_awb(model, wide, scene, expose, tmp_path, bits, dimmed):
    """A dimmed scene stays below code 4096, whatever the depth."""
    frame = expose(scene * CAST, 12) if dimmed else expose(wide * CAST, bits)
    root, power, dark = (1, 4, 2**-9) if bits < 16 else (0.5, 1, 8 / 2**bits)
    means = awb.telling_means(frame / 2**bits, 4, dark)
    weights = np.random.default_rng(0).random((32, 32)) ** 4
    np.savetxt(tmp_path / "weights.csv", weights, "%.6f", ",")
    for keys, light in (
        ({}, awb.edge_means(frame, 4, order=root)),
        ({"method": "power"}, awb.power_mean(means, power)),
        ({"file": tmp_path / "weights.csv"}, awb.weighted_mean(means, weights, root)),
    ):
        found = gains_of(model("awb", bits, block=4, **keys), frame)
        # A dim block's root has few digits at 24 bits, and may choose the next cell of the table.
        bound = 0.01 if "file" in keys and dimmed and bits == 24 else 0.002
        assert found == pytest.approx(awb.gains(light), rel=bound), keys


def test_the_calibration_of_awb_expects_what_the_stage_finds(model, wide, expose, tmp_path):
    frame, weights = expose(wide * CAST, 20), np.random.default_rng(0).random((32, 32))
    np.save(tmp_path / "scene.npy", frame.astype(np.uint32))
    np.savetxt(tmp_path / "weights.csv", weights, "%.6f", ",")
    red, blue = gains_of(model("awb", 20, file=tmp_path / "weights.csv"), frame)
    listed = [(tmp_path / "scene.npy", 1 / np.array([red, 1, blue]))]
    keys = {"bits": 20, "stages": ["awb"]}
    ((scene, _),) = read_scenes(listed, [ChartFinder(print)], keys, ReadOptions(bits=20), print)
    assert errors_under(weights, [scene]) < 0.05


def test_a_red_lamp_moves_the_balance_of_a_deep_frame_little(model):
    greys = np.random.default_rng(0).uniform(200, 800, (25, 40, 1)) * CAST
    frame = greys.repeat(4, 0).repeat(4, 1).astype(int)
    frame[:4, :4] = 500_000, 5000, 500  # a thousandth of the frame, with twice the rest's red
    assert gains_of(model("awb", 20, block=4), frame) == pytest.approx(1 / CAST[::2], rel=0.1)
