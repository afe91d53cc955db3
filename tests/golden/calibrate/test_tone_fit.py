"""The fitted table, in the fixed-point stage."""

import numpy as np
import pytest
from skimage.exposure import equalize_hist

from bitisp import BitispError, Config, Pipeline
from bitisp.calibrate.tone.fit import fit_tone, stage_error
from bitisp.calibrate.tone.operators import OPERATORS, PARAMETRIC, make_operator
from bitisp.io.clip import open_clip

CHAIN = Config.from_dict({"bits": 16, "stages": ["tone", "gamma"]})
HISTOGRAM_BOUNDS = {"equalise": 6, "ward": 6, "qiu-duan": 3, "pardo-sapiro": 11}  # as documented


@pytest.fixture(scope="module")
def greys():
    stops = np.random.default_rng(2).normal(9, 2, (200, 200, 1))
    return np.clip(2**stops, 1, 65535).astype(np.uint16).repeat(3, axis=2)


@pytest.fixture
def calibrated(tmp_path):
    def calibrate(frame, config, name, *parameters):
        fit = fit_tone(frame, config, make_operator(name, parameters))
        (tmp_path / "curve.csv").write_text(fit.csv_text())
        return fit, config.updated({"tone": {"file": tmp_path / "curve.csv"}})

    return calibrate


@pytest.mark.parametrize("mode", ["luminance", "channel"])
@pytest.mark.parametrize(("bits", "out_bits"), [(8, 8), (12, 10), (16, 10), (16, 12)])
@pytest.mark.parametrize("name", [kind.name for kind in PARAMETRIC])
def test_parametric_curves_are_followed_within_a_code(
    calibrated, greys, name, bits, out_bits, mode
):
    config = CHAIN.updated({"bits": bits, "tone": {"out_bits": out_bits, "mode": mode}})
    assert stage_error(*calibrated(greys >> (16 - bits), config, name)) <= 1


@pytest.mark.parametrize("name", [kind.name for kind in PARAMETRIC])
def test_the_purest_colours_are_within_a_code_too(calibrated, greys, colours, name):
    assert stage_error(*calibrated(greys, CHAIN, name), colours(16).astype(np.uint16)) <= 1


def test_a_white_point_between_nodes_is_followed_within_a_code(calibrated, greys):
    for white in np.linspace(2, 2.1, 5):
        assert stage_error(*calibrated(greys, CHAIN, "reinhard", f"white={white}")) <= 1


def test_the_error_sees_a_wrong_table(calibrated, greys):
    fit, _ = calibrated(greys, CHAIN, "reinhard")
    _, config = calibrated(greys, CHAIN, "reinhard", "key=0.19")
    # L/(1 + L) moves most at L = 1, by a quarter of the change in log L.
    assert stage_error(fit, config) == pytest.approx(1023 * np.log(0.19 / 0.18) / 4, abs=1)


@pytest.mark.parametrize(
    "changes",
    [{}, {"stages": ["tone"]}, {"gamma": {"curve": "srgb"}}, {"gamma": {"bypass": True}}],
    ids=str,
)
def test_the_chains_output_is_equalised_whatever_its_gamma(calibrated, greys, changes):
    _, config = calibrated(greys, CHAIN.updated(changes), "equalise")
    shown = Pipeline(config).process(greys)[..., 0] / 1023
    assert np.abs(shown - equalize_hist(greys[..., 0])).max() < 0.01


def test_the_curve_is_fitted_to_what_reaches_the_stage(greys):
    halving = {"matrix": (np.eye(3) / 2).tolist()}
    config = Config.from_dict({"bits": 12, "stages": ["ccm", "tone"], "ccm": halving})
    frame = greys >> 5 << 1
    fit = fit_tone(frame, config, make_operator("reinhard"))
    assert fit.scene.luminance == pytest.approx(frame[..., 0] / 2 / 4095)


def test_a_falling_gamma_is_refused(greys, tmp_path):
    (tmp_path / "negative.csv").write_text("x,y\n0,1\n1,0\n")
    config = CHAIN.updated({"gamma": {"file": tmp_path / "negative.csv"}})
    with pytest.raises(BitispError, match="must rise"):
        fit_tone(greys, config, make_operator("equalise"))


def test_parameters_that_leave_no_picture_are_refused(greys):
    operator = make_operator("tumblin-rushmeier", ["adaptation=0.001", "display_contrast=10"])
    with pytest.raises(BitispError, match="one tone"):
        fit_tone(greys // 2048 + 1000, CHAIN, operator)


@pytest.mark.parametrize("file", ["Desk.exr", "lobby.hdr", "night.hdr"])
def test_real_scenes(calibrated, data, file):
    frame = next(open_clip(data / "hdr" / file).frames(CHAIN.input, print))
    for name in OPERATORS:
        fit, config = calibrated(frame, CHAIN, name)
        pipeline = Pipeline(config)
        assert np.diff(pipeline.stages[0].curve.raw).min() >= 0, name
        assert stage_error(fit, config, frame) <= HISTOGRAM_BOUNDS.get(name, 1), name
        dark, middle, light = np.quantile(pipeline.process(frame)[..., 1], [0.01, 0.5, 0.999])
        assert dark < 400 and 150 < middle < 650 and light > 650, name
