"""The general neighbourhood and the comparisons, against NumPy and SciPy, in model and RTL."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from bitisp import BitispError, Config, Pipeline, fixed
from bitisp.fixed import ENGINES, Format, Word, load_engine
from bitisp.stages import STAGES
from bitisp_rtl import export
from bitisp_sim import verify

PLUGIN = """
from bitisp import fixed
from bitisp.fixed import Format, Word
from bitisp.stage import Stage
from bitisp_rtl import selection
from bitisp_rtl.arithmetic import add, requantise, subtract, sum_of
from bitisp_rtl.pipe import Net
from bitisp_rtl.stage import Beat, StageRtl
from bitisp_rtl.window import window

R = {margin}
TAPS = [(dy, dx) for dy in range(-R, R + 1) for dx in range(-R, R + 1)]


class Probe(Stage):
    "Every tap has a weight of its own, and the sum wraps, so that no misplaced one can hide."
    name, takes, margin = "probe", "bayer", R

    def build(self):
        self.phase = self.pattern_setting()

    def neighbourhoods(self, w):
        total = w.x + w.y * 4 + w.site(self.phase) * 16
        for i, tap in enumerate(TAPS):
            total = (total + w[tap] * (i + 1)).requantise(self.output.fmt, overflow="wrap")
        far = fixed.absolute(w[-R, R] - w[0, 0])
        total = total + fixed.select(fixed.is_less(far, 100), far, w[R, -R].scaled(-1))
        return [total.requantise(self.output.fmt, "floor", "wrap")]


class ProbeRtl(StageRtl[Probe]):
    def neighbourhoods(self, p, w):
        def times(net, n):
            return p.reg("times", lambda v: v * n, net)

        far = selection.absolute(p, subtract(p, w[-R, R], w[0, 0]))
        is_near = selection.is_less(p, far, Net.constant(Word.integer(100)))
        half = w[R, -R].wired(w[R, -R].value, 1)
        terms = [w.x, times(w.y, 4), times(w.site(self.setting(self.model.phase)), 16)]
        terms += [times(w[tap], i + 1) for i, tap in enumerate(TAPS)]
        total = sum_of(p, *terms, selection.select(p, is_near, far, half))
        return [requantise(p, total, self.model.output.fmt, "floor", "wrap")]


class Cross(Stage):
    name, takes, margin = "cross", "bayer", 2

    def pixels(self, v):
        total = v[2:-2, :-4] + v[2:-2, 4:] + v[1:-3, 2:-2] + v[3:-1, 2:-2]
        return [self.to_output(total.scaled(-2))]


class CrossRtl(StageRtl[Cross]):
    def transform(self, p, beat):
        w = window(p, beat, self.busy, self.core.max_size[0])
        total = add(p, w.far_across, w.down)
        mean = requantise(p, total.wired(total.value, 2), self.model.output.fmt)
        return Beat(w.valid, w.flags, [mean])


class Watcher(Stage):
    name = "watcher"


class WatcherRtl(StageRtl[Watcher]):
    def pixels(self, p, *channels):
        return channels

    def observe(self, m, p):
        pass
"""


@pytest.fixture
def plugin(tmp_path):
    def load(margin):
        (tmp_path / "probe.py").write_text(PLUGIN.replace("{margin}", str(margin)))
        return STAGES.with_files([tmp_path / "probe.py"])

    return load


def config_of(stage, lanes=1):
    core = {"pixels_per_clock": lanes, "width": 64, "max_width": 64}
    return Config.from_dict({"bits": 8, "pattern": "gbrg", "stages": [stage], "core": core})


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("margin", [0, 1, 3])
def test_the_model_sees_what_scipy_sees(plugin, monkeypatch, margin, engine):
    monkeypatch.setattr("bitisp.strips.STRIP_PIXELS", 40)
    frame = np.random.default_rng(margin).integers(0, 256, (11, 9))
    side, (y, x) = 2 * margin + 1, np.indices(frame.shape)
    weights = np.arange(1, side * side + 1).reshape(side, side)
    padded = np.pad(frame, margin, "reflect")
    far = abs(padded[:11, -9:] - frame)
    due = ndimage.correlate(frame, weights, mode="mirror") + x + 4 * y
    due += 16 * np.array([[2, 3], [0, 1]])[y % 2, x % 2]
    due += np.where(far < 100, far, padded[-11:, :9] // 2)
    with plugin(margin):
        assert (Pipeline(config_of("probe"), engine=engine).process(frame) == due % 256).all()


QUICK = [(0, 2), (1, 4), (3, 2)]
SLOW = [(m, n) for m in range(6) for n in (1, 2, 4) if (m, n) not in QUICK]


@pytest.mark.parametrize(
    ("margin", "lanes"), [*QUICK, *(pytest.param(*c, marks=pytest.mark.slow) for c in SLOW)]
)
@pytest.mark.long
def test_any_margin_at_any_lane_count(plugin, margin, lanes):
    rng, least = np.random.default_rng(0), margin + 1 + -(margin + 1) % lanes
    with plugin(margin):
        for width, height, stalls in (least, margin + 1, 0), (least + lanes, 9, 0.5), (64, 13, 0.2):
            frames = rng.integers(0, 256, (3, height, width))
            result = verify(config_of("probe", lanes), frames, stalls=stalls)
            assert result.passed, str(result)


def test_a_stage_that_calls_window_gets_lanes_too(plugin):
    with plugin(0):
        frames = np.random.default_rng(0).integers(0, 256, (2, 7, 12))
        assert verify(config_of("cross", 2), frames).passed


def test_statistics_that_know_of_no_lanes_are_refused(plugin, tmp_path):
    with plugin(0), pytest.raises(BitispError, match=r"watcher takes only 1.*observes_lanes"):
        export(config_of("watcher", 2), tmp_path / "core")


@st.composite
def numbers(draw):
    fmt = Format(draw(st.booleans()), draw(st.integers(1, 14)), draw(st.integers(0, 6)))
    words = st.sampled_from([fmt.min_raw, fmt.max_raw]) | st.integers(fmt.min_raw, fmt.max_raw)
    return np.array(draw(st.lists(words, min_size=4, max_size=4))), fmt


@given(numbers(), numbers(), st.sampled_from(ENGINES))
def test_comparisons_are_exact(first, second, engine):
    def real(x):
        assert x.fmt.min_raw <= x.raw.min() <= x.raw.max() <= x.fmt.max_raw
        return (x.raw * x.fmt.step).tolist()

    a, b = (load_engine(engine)(*each) for each in (first, second))
    x, y = np.array(real(a)), np.array(real(b))
    assert real(fixed.absolute(a)) == abs(x).tolist()
    assert real(fixed.is_less(a, b)) == (x < y).tolist()
    assert real(fixed.minimum(a, b, 3)) == np.minimum(x, y).clip(None, 3).tolist()
    half = Word(-1, Format.signed(0, 1))
    assert real(fixed.maximum(half, a, b)) == np.maximum(x, y).clip(-0.5).tolist()
    assert real(fixed.select(a, b, -7)) == np.where(x, y, -7).tolist()
    assert real(fixed.distance(a, b)) == abs(x - y).tolist()
    assert real(fixed.clamp(a, -3, 5)) == x.clip(-3, 5).tolist()
    assert real(7 - fixed.sum_of(a, b, a)) == (7 - 2 * x - y).tolist()


@pytest.mark.parametrize("count", range(1, 11))
def test_every_order_is_sorted(count):
    bits = np.indices([2] * count).reshape(count, -1)  # a network that sorts these sorts anything
    out = fixed.ordered(*(load_engine("numpy")(row, Format.unsigned(1)) for row in bits))
    assert (np.array([x.raw for x in out]) == np.sort(bits, axis=0)).all()
