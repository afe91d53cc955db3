"""The keys that describe other people's RTL, against plain integer formulas and other libraries."""

import colour_demosaicing
import numpy as np
import pytest

from bitisp import BitispError, Config, Pipeline
from bitisp.params import Rounded
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap

RGB = np.random.default_rng(0).integers(0, 256, (20, 30, 3))
MOSAIC = RGB[..., 0]
WEIGHTS = np.array([[77, 150, 29], [-43, -85, 128], [128, -107, -21]])


def test_ycbcr_with_truncated_8_bit_weights(model):
    keys = {"standard": "bt601", "range": "full", "frac_bits": 8, "rounding": "floor"}
    expected = (RGB @ WEIGHTS.T >> 8) + [0, 128, 128]
    assert (model("ycbcr", 8, **keys).process(RGB) == expected).all()


@pytest.mark.parametrize("stage", ["ccm", "ycbcr"])
def test_any_matrix_with_offsets(model, stage):
    keys = {"matrix": (WEIGHTS / 32).tolist(), "int_bits": 3, "frac_bits": 5}
    keys |= {"offsets": [-700.25, 3, 99.5], "rounding": "floor"}
    offsets = np.array([-22408, 96, 3184])
    total = RGB @ WEIGHTS.T + offsets >> 5
    assert (model(stage, 8, **keys).process(RGB) == total.clip(0, 255)).all()
    signed = (total + 512) % 1024 - 512
    assert (model(stage, 8, **keys, sum_bits=10).process(RGB) == signed.clip(0, 255)).all()
    unsigned = model(stage, 8, **keys, sum_bits=9, sum_signed=False)
    assert (unsigned.process(RGB) == (total % 512).clip(0, 255)).all()
    each = (RGB[..., None, :] * WEIGHTS >> 5).sum(axis=-1) + (offsets >> 5)
    assert (model(stage, 8, **keys, round_products=True).process(RGB) == each.clip(0, 255)).all()


def test_black_level_that_only_subtracts(model):
    out = model("black_level", 8, pattern="bggr", level=[1, 2, 3, 250], rescale=False)
    assert (out.process(MOSAIC) == (MOSAIC - np.tile([[250, 3], [2, 1]], (10, 15))).clip(0)).all()


@pytest.mark.parametrize(
    ("gains", "tile"), [([2, 1, 0.5], [[16, 32], [8, 16]]), ([1, 2, 3, 4], [[32, 16], [64, 48]])]
)
def test_gains_on_the_mosaic(model, gains, tile):
    keys = {"mode": "manual", "mosaic": True, "frac_bits": 4, "rounding": "floor", "gains": gains}
    expected = (MOSAIC * np.tile(tile, (10, 15)) >> 4).clip(0, 255)
    assert (model("awb", 8, pattern="grbg", **keys).process(MOSAIC) == expected).all()


def test_awb_is_on_the_mosaic_by_its_place():
    keys = {"bits": 8, "stages": ["awb", "demosaic"], "awb": {"mode": "manual"}}
    config = Config.from_dict(keys)
    assert config.input.kind == config.only(["awb"]).input.kind == "bayer"
    after = config.updated({"stages": ["demosaic", "awb"]})
    assert after.only(["awb"]).input.kind == "rgb"


@pytest.mark.parametrize("method", ["malvar", "bilinear"])
@pytest.mark.parametrize(
    ("border", "padding"),
    [("mirror", "reflect"), ("replicate", "edge"), ("zero", "constant"), ("crop", "constant")],
)
def test_demosaic_methods_and_borders(model, method, border, padding):
    theirs = {
        "malvar": colour_demosaicing.demosaicing_CFA_Bayer_Malvar2004,
        "bilinear": colour_demosaicing.demosaicing_CFA_Bayer_bilinear,
    }[method]
    cut = 2 + (border == "crop") * (1 + (method == "malvar"))
    exact = theirs(np.pad(MOSAIC, 2, padding), "GBRG")[cut:-cut, cut:-cut]
    pipeline = model("demosaic", 8, pattern="gbrg", method=method, border=border, rounding="floor")
    np.testing.assert_array_equal(pipeline.process(MOSAIC), np.floor(exact).clip(0, 255))
    assert pipeline.output_size(30, 20) == exact.shape[1::-1]


@pytest.mark.parametrize("name", [n for n, s in STAGES.items() if issubclass(s.Params, Rounded)])
def test_floor_is_at_most_a_code_below_half_up(name):
    tuned = {"black_level": {"level": 9}, "level": {"black": 9}, "saturation": {"gain": 1.5}}
    tuned |= {"awb": {"log2_gains": [0.3, 0.2]}, "tone": {"out_bits": 10}}
    tuned |= {"shading": {"corner_gain": 1.3}, "denoise": {"shot": 0.1}, "scale": {"width": 5}}
    core = {"width": 30, "height": 20}
    config = Config.from_dict({"bits": 8, "stages": [name], "core": core, **tuned})
    floored = config.updated({name: {"rounding": "floor"}})
    frame = MOSAIC if config.input.kind == "bayer" else RGB
    drop = Pipeline(config).process(frame).astype(int) - Pipeline(floored).process(frame)
    assert set(np.unique(drop)) == {0, 1}
    assert RegisterMap(config)["shape"].reset != RegisterMap(floored)["shape"].reset


def test_a_table_given_entry_by_entry(model):
    entries = (np.arange(256) * 7 % 256).tolist()
    assert (
        model("gamma", 8, entries=entries, rounding="floor").process(RGB) == RGB * 7 % 256
    ).all()
    with pytest.raises(BitispError, match="expected 256 codes"):
        model("gamma", 8, entries=entries[1:])


@pytest.mark.parametrize("setting", ["demosaic.border=zero", "ccm.sum_bits=10"])
@pytest.mark.parametrize("command", [["rtl", "-o", "core"], ["verify"], ["synth"]])
def test_a_key_of_the_model_alone_builds_no_core(bitisp, command, setting):
    ran = bitisp(*command, "--stage", setting.partition(".")[0], "--set", setting)
    assert ran.refused(setting.partition("=")[0], "model alone")
