"""Builds, threads, and the choice of an engine."""

import numpy as np
import pytest

from bitisp import BitispError, Config, Pipeline, load_config
from bitisp.compiled import chain

pytestmark = pytest.mark.usefixtures("unoptimised")
CONFIG = Config.from_dict({"stages": ["level", "ccm", "gamma"]})
FRAME = np.random.default_rng(0).integers(0, 900, (20, 30, 3), np.uint16)


@pytest.fixture
def builds(tmp_path, monkeypatch):
    monkeypatch.setenv("BITISP_CACHE", str(tmp_path))
    chain._runtime.cache_clear()
    return lambda: {path.parent.name for path in tmp_path.glob("*/model.so")}


def test_new_settings_tables_names_and_sizes_need_no_compiler(builds):
    pipeline, before = Pipeline(CONFIG, engine="c"), builds()
    changes = {
        "stages": ["level", "ccm", "curve"],
        "level": {"mode": "manual", "black": 70},
        "ccm": {"matrix": np.eye(3)[::-1].tolist(), "bypass": True},
        "curve": {"type": "gamma", "gamma": 2.0},
    }
    pipeline.reconfigure(changed := CONFIG.updated(changes))
    for frame in FRAME, FRAME[:1, :7]:
        np.testing.assert_array_equal(pipeline.process(frame), Pipeline(changed).process(frame))
    assert len(before) >= 3 and builds() == before


@pytest.mark.parametrize("threads", [2, 7])
def test_the_number_of_threads_changes_nothing(threads, monkeypatch):
    monkeypatch.setenv("BITISP_THREADS", str(threads))
    monkeypatch.setattr("bitisp.compiled.chain.BAND_PIXELS", 1)
    config = load_config(preset="camera", overrides=["bits=12", "awb.block=64"])
    compiled, plain = Pipeline(config, engine="c"), Pipeline(config)
    for frame in np.random.default_rng(0).integers(0, 3000, (2, 263, 70)):
        np.testing.assert_array_equal(compiled.process(frame), plain.process(frame))
        assert compiled.statistics == plain.statistics


def test_a_frame_may_lie_in_memory_in_any_way():
    compiled, plain = Pipeline(CONFIG, engine="c"), Pipeline(CONFIG)
    grey = np.broadcast_to(FRAME[..., :1], FRAME.shape)
    for frame in FRAME[::-2, ::3, ::-1], np.asfortranarray(FRAME), grey, FRAME.astype(">u2"):
        np.testing.assert_array_equal(compiled.process(frame), plain.process(frame))


def test_each_stage_can_be_seen():
    traces = (Pipeline(CONFIG, engine=engine).trace_still(FRAME) for engine in ("c", "numpy"))
    for ours, theirs in zip(*traces, strict=True):
        np.testing.assert_equal(ours, theirs)


def test_a_job_takes_the_engine_c_once_that_pays(builds):
    small, large = 2_000_000, 2_000_000_000
    assert Pipeline.for_job(CONFIG, small).engine == "numpy" and not builds()
    assert Pipeline.for_job(CONFIG, large).engine == "c"
    assert Pipeline.for_job(CONFIG, small).engine == "c"  # as it is built now
    assert Pipeline.for_job(CONFIG, 100).engine == "numpy"
    assert Pipeline.for_job(CONFIG, large, "numpy").engine == "numpy"


@pytest.mark.parametrize(("command", "words"), [("absent", "not installed"), ("true", "not work")])
def test_with_no_compiler_numpy_serves(command, words, monkeypatch):
    monkeypatch.setenv("CC", command)
    assert Pipeline.for_job(CONFIG, 2_000_000_000).engine == "numpy"
    with pytest.raises(BitispError, match=f"needs a C compiler.*{words}"):
        Pipeline(CONFIG, engine="c")
