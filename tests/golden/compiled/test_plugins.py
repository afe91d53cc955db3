"""A plugin that keeps to Fixed is compiled. Any other runs on NumPy, and its line is named."""

import textwrap

import numpy as np
import pytest

from bitisp import BitispError, Config, Pipeline
from bitisp.stages import STAGES

pytestmark = pytest.mark.usefixtures("unoptimised")
HEAD = """\
import random
import numpy as np
from bitisp.fixed import *
from bitisp.fixed.accumulators import *
from bitisp.measuring_stage import MeasuringStage
from bitisp.resizing_stage import ResizingStage, Stage

class Mine({base}):
    name = "mine"

    def build(self):
        self.gain = self.setting("gain", Format.unsigned(2, 4), 1.5, "Gain")
        self.curve = self.table("curve", self.input.fmt, np.arange(200)[::-1], "Curve")
        self.statistic("sum", Format.unsigned(40), "Sum")
        self.calls, self.history = 0, []

"""
FRAMES = np.random.default_rng(0).integers(0, 200, (3, 9, 14, 3))


def pointwise(formula):
    return f"def pixels(self, *channels):\n    return [{formula} for v in channels]"


@pytest.fixture
def pair(tmp_path):
    def pair(body, base="Stage"):
        path = tmp_path / "mine.py"
        path.write_text(HEAD.format(base=base) + textwrap.indent(textwrap.dedent(body), "    "))
        with STAGES.with_files([path]):
            config = Config.from_dict({"bits": 8, "stages": ["mine", "ccm"]})
        return Pipeline(config, engine="c"), Pipeline(config)

    return pair


def assert_agree(compiled, plain):
    for frame in FRAMES:
        np.testing.assert_array_equal(compiled.process(frame), plain.process(frame))
        assert compiled.statistics == plain.statistics


@pytest.mark.parametrize(
    "body",
    [
        pointwise("self.to_output(v * self.gain)"),
        pointwise("v.lookup(self.curve, v.raw)"),
        pointwise("v.lookup(self.curve, v.scaled(-1).split()[0], 3)"),
        pointwise("self.to_output(v.shifted(v.normalised(4)[0], Format.unsigned(9)))"),
        pointwise("choose(v.scaled(-6).parts()[0], 7, v, self.to_output(255 - v))"),
        pointwise("self.to_output(v * np.int64(2))"),
        # The choice is wider than the branch that is taken, and so is the product.
        pointwise(
            "self.to_output((select(is_less(v.of(2), self.gain), v * v * 2**17, v * v) * 2**17)"
            ".scaled(-25))"
        ),
        "margin = 1\n" + pointwise("self.to_output(v[2:, 1:-1] - v[:-2, :-2])"),
        """
        margin = 2
        def neighbourhoods(self, *channels):
            return [self.to_output(w[-2, 1] + w.x - w.y) for w in channels]""",
    ],
)
def test_one_that_keeps_to_fixed_is_compiled(pair, body, monkeypatch):
    compiled, plain = pair(body)
    expected = plain.process(FRAMES[0])
    monkeypatch.delattr("bitisp.strips.checked")  # so NumPy cannot stand in
    np.testing.assert_array_equal(compiled.process(FRAMES[0]), expected)
    assert not compiled.notes


def test_so_are_its_statistics(pair):
    body = """
        def pixels(self, *channels):
            mean = quotient(self.state["sum"], 9 * 14, self.input.fmt)
            return [self.to_output(v - mean) for v in channels]
        def accumulate(self, r, g, b):
            yield Sum(g[0, 0])
        def update(self, total):
            self.state.update(sum=total)"""
    compiled, plain = pair(body, "MeasuringStage")
    assert_agree(compiled, plain)
    assert not compiled.notes and compiled.statistics["mine_sum"] == FRAMES[-1][..., 1].sum()


def test_update_runs_with_no_accumulator(pair):
    body = (
        pointwise("v")
        + """
def accumulate(self, *channels):
    return []
def update(self):
    self.state.update(sum=self.state["sum"] + 1)"""
    )
    compiled, plain = pair(body, "MeasuringStage")
    assert_agree(compiled, plain)
    assert not compiled.notes and compiled.statistics["mine_sum"] == len(FRAMES)


def test_a_refusal_that_the_stage_catches_still_counts(pair):
    body = """
        def pixels(self, *channels):
            try:
                most = int(channels[0].raw.max())
            except:
                most = 0
            return [self.to_output(most - v) for v in channels]"""
    compiled, plain = pair(body)
    assert "raw.max()" in compiled.notes[0]
    assert_agree(compiled, plain)


@pytest.mark.parametrize(
    "formula",
    ["v.take(y.index * v.length(1) + x.index)", "maximum(v, 9).at(y.index, x.index)", "v"],
)
def test_other_ways_to_read_a_whole_plane_run_on_numpy(pair, formula):
    body = f"def resampled(self, x, y, *channels):\n    return [{formula} for v in channels]"
    compiled, plain = pair(body, "ResizingStage")
    assert "plane" in compiled.notes[0]
    assert_agree(compiled, plain)


@pytest.mark.parametrize(
    ("accumulator", "words"),
    [
        ("Sum(g[0, 0] * 2**30)", "sum does not fit U40.0"),
        ("BlockSums(g[0, 0], 6)", "power of two"),
        ("Histogram(g[0, 0], (100,))", "100 bins"),
    ],
)
def test_a_mistake_in_its_statistics_is_named(pair, accumulator, words):
    body = (
        pointwise("v")
        + f"""
def accumulate(self, r, g, b):
    yield {accumulator}
def update(self, total):
    self.state.update(sum=total.total(total.fmt))"""
    )
    for pipeline in pair(body, "MeasuringStage"):
        with pytest.raises((BitispError, ValueError), match=words):
            pipeline.process(FRAMES[0])


@pytest.mark.parametrize(
    "formula",
    [
        "type(v)(np.sqrt(v.raw).astype(int), v.fmt)",
        "type(v)(v.raw ^ 1, v.fmt)",
        "type(v)(self.curve.raw[v.raw], v.fmt)",
        "v if self.gain.raw else v * 0",
        "v if v.raw.max() > 5 else v * 0",
        "v if v.shape[1] == 14 else v * 0",
        "v if self.sees_a_still else self.to_output(v + 1)",
        "self.to_output(v + self.measured.get('sum', 0))",
        "v[:, ::-1]",
    ],
)
def test_one_that_leaves_it_has_its_line_named(pair, formula):
    compiled, plain = pair(pointwise(formula))
    (note,) = compiled.notes
    assert note.startswith("mine ") and "mine.py:18" in note and formula in note
    assert_agree(compiled, plain)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            pointwise("v") + "\ndef observe(self, frame, fx):\n self.measured['sum'] = frame.sum()",
            "mine.py:19: `observe`",
        ),
        ("def process(self, frame, fx):\n    return frame[::-1]", "mine.py:17: `process`"),
        (
            """
            def pixels(self, *channels):
                self.calls += 1
                return [self.to_output(v + self.calls // 3) for v in channels]""",
            "changes self.calls",
        ),
        (
            """
            def pixels(self, *channels):
                self.history.append(1)
                return [self.to_output(v + len(self.history) // 3) for v in channels]""",
            "changes self.history",
        ),
    ],
)
def test_so_has_one_with_a_state_in_python(pair, body, words):
    compiled, plain = pair(body)
    assert words in compiled.notes[0]
    assert_agree(compiled, plain)


def test_a_random_number_is_not_frozen(pair):
    compiled, _ = pair(pointwise("self.to_output((v * random.getrandbits(30)).scaled(-30))"))
    assert "otherwise at each call" in compiled.notes[0]


@pytest.mark.parametrize(
    ("body", "error", "words"),
    [
        (pointwise("v.lookup(self.curve, v.raw, 100)"), IndexError, "is read at"),
        (pointwise("v.requantise(v.fmt, 'nearest')"), ValueError, "'nearest' is none of"),
        (pointwise("v * 0.5"), TypeError, "a float has no format"),
        (pointwise("v + v"), BitispError, "end with `self.to_output`"),
        (pointwise("v * self.gain"), BitispError, "end with `self.to_output`"),
        (
            pointwise("v") + "\ndef output_size(self, width, height):\n return 2 * width, height",
            BitispError,
            "declares 28x9",
        ),
    ],
)
def test_a_mistake_gives_the_error_that_numpy_gives(pair, body, error, words):
    for pipeline in pair(body):
        with pytest.raises(error, match=words):
            pipeline.process(FRAMES[0])
