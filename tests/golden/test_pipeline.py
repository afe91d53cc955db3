import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bitisp import BitispError, Config, Pipeline
from bitisp.stages import STAGES

RNG = np.random.default_rng(0)
DIM = (RNG.random((32, 48, 3)) * [200, 400, 300] + 50).astype(np.uint16)
BRIGHT = (RNG.random((32, 48, 3)) * [700, 500, 300] + 300).astype(np.uint16)


def chain(*stages, **keys):
    return Pipeline(Config.from_dict({"stages": list(stages), **keys}))


def manual_level(frame):
    """The stretch that this frame's least and greatest codes call for."""
    return chain("level", level={"mode": "manual", "black": frame.min(), "white": frame.max()})


def test_each_frame_is_under_the_controls_of_the_one_before():
    video = chain("level", level={"low": 1e-6, "high": 1})
    assert_array_equal(video.process(DIM), DIM)
    assert_array_equal(video.process(BRIGHT), manual_level(DIM).process(BRIGHT))
    assert_array_equal(video.process(DIM), manual_level(BRIGHT).process(DIM))


@pytest.mark.parametrize(
    ("keys", "frames"),
    [({}, 3), ({"awb": {"mode": "manual"}}, 2), ({"level": {"bypass": True}}, 2)],
)
def test_a_still_is_repeated_just_until_it_settles(keys, frames):
    video, still = (Pipeline(Config.from_dict(keys)) for _ in range(2))
    outputs = [video.process(DIM) for _ in range(frames + 1)]
    assert video.settling_frames == frames
    assert (outputs[-3] != outputs[-2]).any()
    assert_array_equal(outputs[-2], outputs[-1])
    still.process(BRIGHT)  # what came before does not matter
    assert_array_equal(still.process_still(DIM), outputs[-1])


def test_a_chain_is_its_stages_in_turn():
    frame = BRIGHT
    for name, output in chain("gamma", "ccm", "ycbcr").trace(BRIGHT):
        frame = chain(name).process(frame)
        assert_array_equal(output, frame)


@pytest.mark.parametrize("name", STAGES)
def test_bypass_changes_and_measures_nothing(model, name):
    pipeline = model(name, bypass=True)
    frame = DIM[..., 0] if pipeline.input.kind == "bayer" else DIM
    before = pipeline.statistics
    expected = np.dstack([frame] * 3) if name == "demosaic" else frame
    if name == "subsample":  # which still drops chroma
        expected = np.dstack([frame[..., 0], frame[:, ::2, 1:].reshape(len(frame), -1)])
    assert_array_equal(pipeline.process(frame), expected, strict=True)
    assert pipeline.statistics == before


@pytest.mark.parametrize(("out_bits", "expected"), [(8, DIM // 4), (12, DIM * 4)])
def test_bypass_shifts_to_the_output_depth(model, out_bits, expected):
    assert_array_equal(model("gamma", bypass=True, out_bits=out_bits).process(DIM), expected)


def test_reconfiguring_keeps_the_statistics():
    pipeline = chain("level", level={"mode": "manual", "low": 1e-6, "high": 1})
    pipeline.process(DIM)
    pipeline.reconfigure(pipeline.config.updated({"level": {"mode": "auto"}}))
    assert_array_equal(pipeline.process(BRIGHT), manual_level(DIM).process(BRIGHT))


def test_statistics_of_another_depth_are_dropped():
    pipeline = chain("level")
    pipeline.process(BRIGHT)
    pipeline.reconfigure(pipeline.config.updated({"bits": 8}))
    assert_array_equal(pipeline.process(DIM // 4), DIM // 4)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (5, r"shape \(height, width, 3\), not \(\)"),
        (np.zeros((4, 4), int), r"not \(4, 4\)"),
        (np.zeros((4, 4, 4), int), r"not \(4, 4, 4\)"),
        (np.zeros((0, 4, 3), int), r"not \(0, 4, 3\)"),
        (np.zeros((4, 4, 3)), "integer codes, not float64"),
        (np.zeros((4, 4, 3), bool), "integer codes, not bool"),
        ([[[0, 1, 1024]]], "0 to 1023, but the frame has 0 to 1024"),
        ([[[-1, 0, 1]]], "has -1 to 1"),
        ([[[0, 0, 65536]]], "has 0 to 65536"),
    ],
)
def test_a_bad_frame_is_refused_and_leaves_no_trace(frame, message):
    pipeline = Pipeline()
    pipeline.process(DIM)
    before = pipeline.statistics
    with pytest.raises(BitispError, match=message):
        pipeline.process(frame)
    assert pipeline.statistics == before


def test_an_unknown_engine():
    with pytest.raises(BitispError, match="numpy, fxpmath or c"):
        Pipeline(engine="fast")


@pytest.mark.parametrize("name", STAGES)
def test_results_depend_on_neither_strips_nor_memory_layout(model, monkeypatch, name):
    keys = {"black_level": {"level": [10, 20, 30, 40]}, "saturation": {"gain": 1.5}}.get(name, {})
    frame = DIM[:31, :35, 0] if STAGES[name].takes == "bayer" else DIM[:31, :35]
    frame = frame.copy()
    frame.flags.writeable = False
    expected = model(name, pattern="gbrg", **keys).process_still(frame)
    layouts = frame, np.asfortranarray(frame), frame[::-1].copy()[::-1], frame.astype(">i4")
    for pixels in (1, 35 * 3, 35 * 7, 35 * 30):
        monkeypatch.setattr("bitisp.strips.STRIP_PIXELS", pixels)
        for layout in layouts:
            assert_array_equal(model(name, pattern="gbrg", **keys).process_still(layout), expected)
