"""Each operator against its formula, its defining property or another implementation."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage.exposure import equalize_hist

from bitisp import BitispError
from bitisp.calibrate.tone.curve import Scene
from bitisp.calibrate.tone.operators import OPERATORS, make_operator
from bitisp.calibrate.tone.ward import threshold

WHITE = 65535
RAMP = np.append(0, np.geomspace(1e-6, 1, 5000))


def grey(codes):
    return np.repeat(np.asarray(codes, np.uint16)[..., None], 3, axis=-1)


def fitted(name, codes, **parameters):
    return OPERATORS[name](**parameters).fit(Scene.of(grey(codes), 16))


@pytest.fixture(scope="module")
def codes():
    """A dim room and a bright window, 13 stops in all, changing slowly from pixel to pixel."""
    random = np.random.default_rng(1)
    stops = np.append(random.normal(7, 1.2, 12_000), random.normal(13, 1.2, 2400))
    return np.round(np.clip(2 ** np.sort(stops), 8, WHITE)).astype(np.uint16).reshape(-1, 60)


def log_average(codes):
    return np.exp(np.log(codes / WHITE).mean())


def test_equalise_is_scikit_images(codes):
    assert fitted("equalise", codes)(codes / WHITE) == pytest.approx(equalize_hist(codes))


@pytest.mark.parametrize(("brightness", "adaptation"), [(0, 1), (0, 0.75), (2, 0), (-3, 0.4)])
def test_reinhard_devlin_is_opencvs(codes, brightness, adaptation):
    # OpenCV stretches its input to 0..1 and takes 1e-4 for black in logarithms.
    x = (codes - codes.min()) / np.ptp(codes)
    picture = np.dstack([x, x, x]).astype(np.float32)
    expected = cv2.createTonemapReinhard(1, brightness, adaptation, 0).process(picture)[..., 0]
    operator = OPERATORS["reinhard-devlin"](brightness=brightness, light_adaptation=adaptation)
    ours = operator.fit(Scene(np.maximum(x, 1e-4), 16))(x)
    # Each stretches its output from its own black, so both are stretched again over the rest.
    lit = x > 1e-3

    def stretched(y):
        return (y[lit] - y[lit].min()) / np.ptp(y[lit])

    assert np.abs(stretched(ours) - stretched(expected)).max() < 1e-5


def test_reinhard_follows_its_formula(codes):
    scaled = 0.3 * RAMP / log_average(codes)
    white = 0.3 * (4096 / WHITE) / log_average(codes)
    expected = np.minimum(scaled * (1 + scaled / white**2) / (1 + scaled), 1)
    assert fitted("reinhard", codes, key=0.3, white=white)(RAMP) == pytest.approx(expected)


def test_zhang_lucchese_follows_its_formula(codes):
    def formula(exposure):
        level = exposure * 0.2 * RAMP / log_average(codes)
        first = level / (level / 0.3 + 1)
        return np.minimum(first * (1 - first) + level**2, 1)

    ours = fitted("zhang-lucchese", codes, key=0.2, a=0.3)(RAMP)
    assert (formula(63 / 64) <= ours).all() and (ours <= formula(65 / 64)).all()  # half a node


def test_tumblin_rushmeier_copies_a_scene_as_bright_as_the_display(codes):
    curve = fitted("tumblin-rushmeier", codes, adaptation=50, display_max=400, display_contrast=64)
    expected = np.clip(RAMP / log_average(codes) * 50 / 400 - 1 / 64, 0, 1)
    assert curve(RAMP) == pytest.approx(expected, rel=1 / 64, abs=1 / 64**2)


def test_tumblin_rushmeier_matches_brightness_in_a_dim_scene(codes):
    def log_brightness(nits, adapted):
        level, eye = np.log10(nits * np.pi / 1e4), np.log10(adapted * np.pi / 1e4)
        return (0.4 * eye + 2.92) * level - 0.4 * eye**2 - 2.584 * eye + 2.0208

    ratios = np.array([1, 2, 8])
    curve = fitted("tumblin-rushmeier", codes, adaptation=0.5)
    shown = 100 * (curve(ratios * log_average(codes)) + 1 / 100)
    assert log_brightness(shown, 10) == pytest.approx(log_brightness(ratios / 2, 0.5), abs=0.01)


def test_threshold_has_ferwerdas_regimes():
    levels = np.array([-6, -2, -1, 1, 3])
    expected = [-2.86, 0.79**2.18 - 2.86, -1.395, 0.899**2.7 - 0.72, 1.745]
    assert np.log10(threshold(10.0**levels)) == pytest.approx(expected)


def contrast_gain(curve, x):
    """The slope of log display luminance against log scene luminance, on a 100:1 display."""
    return np.diff(np.log(1 + 99 * curve(x))) / np.diff(np.log(x))


def test_ward_spends_the_display_without_exaggerating_contrast(codes):
    curve = fitted("ward", codes)
    assert 0.9 < contrast_gain(curve, RAMP[1:]).max() <= 1 / (1 - 0.025)
    assert curve(np.array([codes.min(), codes.max()]) / WHITE) == pytest.approx([0, 1])


def test_ward_equalises_log_luminance_when_no_bin_is_over_the_cap():
    codes = np.round(np.geomspace(64, WHITE, 60_000)).reshape(-1, 60)
    assert fitted("ward", codes)(np.array([2048 / WHITE])) == pytest.approx(9 / 99, rel=0.01)


def test_ward_sees_averages_of_one_degree():
    codes = np.round(np.geomspace(16, 8192, 600)) * np.ones((600, 1))
    codes[0, -1] = WHITE  # a glint, which raises the mean of its 10x10 block by under a tenth
    x = np.array([10_000 / WHITE])
    assert fitted("ward", codes)(x) == 1
    assert fitted("ward", codes, field_of_view=360)(x) < 1


def test_ward_is_linear_when_the_display_can_show_the_scene():
    codes = np.linspace(500, 4000, 3600).reshape(60, 60).round()
    x = log_average(codes) * np.array([0.5, 1, 2])
    assert fitted("ward", codes)(x) == pytest.approx([0.05, 0.1, 0.2], rel=1 / 64)


def test_ward_shows_less_contrast_where_the_eye_sees_less(codes):
    shadows = np.array([32, 128]) / WHITE
    day, night = (
        contrast_gain(fitted("ward", codes, human=True, adaptation=nits), shadows)
        for nits in (1000, 0.01)
    )
    assert night < day / 2


def test_qiu_duan_runs_from_a_straight_line_to_equalisation(codes):
    x = np.unique(codes) / WHITE
    straight = fitted("qiu-duan", codes, weight=0, logarithmic=False)(x)
    assert straight == pytest.approx((x - x[0]) / np.ptp(x))
    assert fitted("qiu-duan", codes, weight=0)(x) == pytest.approx(
        np.log(x / x[0]) / np.log(x[-1] / x[0])
    )
    heavy = fitted("qiu-duan", codes, weight=1000)(codes / WHITE)
    assert np.abs(heavy - equalize_hist(codes)).max() < 0.01


def test_qiu_duan_cuts_where_the_cost_is_least():
    # The share below a cut c is c², and (c − ½)² + (c² − ½)² is least at c³ = ¼.
    codes = np.round(WHITE * np.sqrt(np.linspace(0, 1, 40_000))).reshape(200, 200)
    curve = fitted("qiu-duan", codes, weight=1, logarithmic=False)
    assert curve(np.array([0.25 ** (1 / 3)])) == pytest.approx(0.5, abs=0.002)


def test_pardo_sapiro_gives_each_segment_an_equal_part_of_the_display(codes):
    quartiles = np.exp(np.quantile(np.log(codes / WHITE), [0.25, 0.5, 0.75]))
    shown = 1 + 99 * fitted("pardo-sapiro", codes, segments=4)(quartiles)
    assert shown == pytest.approx(100 ** np.array([0.25, 0.5, 0.75]))


def test_pardo_sapiro_in_one_segment_is_ward(codes):
    one = fitted("pardo-sapiro", codes, segments=1)
    assert one(RAMP) == pytest.approx(fitted("ward", codes)(RAMP))


def extremes(kind):
    """Operators whose every parameter is its default or an end of its range."""
    choices = {}
    for name, schema in kind.model_json_schema()["properties"].items():
        limits = schema.get("anyOf", [schema])[0]
        ends = [limits["minimum"], limits["maximum"]] if "minimum" in limits else [False, True]
        choices[name] = st.sampled_from([schema["default"], *ends])
    return st.builds(kind, **choices)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", OPERATORS)
@given(data=st.data())
def test_any_picture_and_parameters_give_a_monotonic_curve(name, data):
    shape = data.draw(st.sampled_from([(1, 2, 3), (7, 5, 3), (3, 130, 3)]))
    frame = data.draw(arrays(np.uint16, shape)) >> data.draw(st.sampled_from([0, 8, 14]))
    frame[0, :2] = data.draw(st.sampled_from([[[0], [1]], [[65534], [WHITE]], [[3], [900]]]))
    y = data.draw(extremes(OPERATORS[name])).fit(Scene.of(frame, 16))(RAMP)
    assert y.min() >= 0 and y.max() <= 1 + 1e-9
    assert np.diff(y).min() >= -1e-12


@pytest.mark.parametrize("code", [0, 1000, WHITE])
def test_an_even_picture_is_refused(code):
    with pytest.raises(BitispError, match="one even tone"):
        Scene.of(grey(np.full((4, 4), code)), 16)


@pytest.mark.parametrize(
    ("name", "assignment", "message"),
    [
        ("reinhard", "key=0", "reinhard.key: 0 is outside 0.001 to 1"),
        ("reinhard", "white=0", "outside 0.1 to 100000"),
        ("reinhard", "key=nan", "finite|outside"),
        ("reinhard", "kee=1", "did you mean key"),
        ("reinhard", "0.3", "expected NAME=VALUE, for one of key, white"),
        ("reinhard-devlin", "brightness=9", "outside -8 to 8"),
        ("reinhard-devlin", "contrast=0.1", "outside 0.3 to 1"),
        ("tumblin-rushmeier", "adaptation=0", "outside 0.001 to 100000"),
        ("zhang-lucchese", "a=-1", "outside 0.01 to 100"),
        ("ward", "field_of_view=400", "outside 1 to 360"),
        ("qiu-duan", "weight=-1", "outside 0 to 1000"),
        ("pardo-sapiro", "segments=0", "outside 1 to 16"),
        ("equalise", "key=1", "has no parameters"),
        ("equalize", "key=1", "did you mean equalise"),
    ],
)
def test_a_wrong_parameter_is_named(name, assignment, message):
    with pytest.raises(BitispError, match=message):
        make_operator(name, [assignment])


@pytest.mark.parametrize("brightness", [-8, 0, 8])
def test_reinhard_devlin_rises_even_with_full_adaptation_and_contrast(brightness):
    operator = OPERATORS["reinhard-devlin"](brightness=brightness, contrast=1, light_adaptation=1)
    y = operator.fit(Scene.of(np.array([[[0] * 3, [1] * 3]], np.uint16), 16))(RAMP)
    assert (y[0], y[-1]) == (0, 1) and np.diff(y).min() >= 0 and len(np.unique(y)) > 100
