import numpy as np
import pytest

from bitisp import Video, read_frame
from bitisp.reference.awb import edge_means
from bitisp.reference.awb import gains as reference_gains

TOLERANCE = 0.002


def blocks(rows, side=4):
    """A frame with one flat block for each of these colours."""
    return np.array(rows).repeat(side, axis=0).repeat(side, axis=1)


def gains(pipeline, frame):
    pipeline.process(frame)
    return np.array([pipeline.statistics[f"awb_gain_{c}"] for c in "rb"]) / 2**13


def sums(pipeline, frame):
    pipeline.process(frame)
    return [pipeline.statistics[f"awb_sum_{c}"] for c in "rgb"]


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_grey_world_gains_span_an_eighth_to_eight(model, bits):
    pipeline, rng = model("awb", bits, block=4, theta=0), np.random.default_rng(bits)
    seen = []
    for light in 2 ** rng.uniform(-4, 0, (300, 3)):
        frame = (rng.uniform(0.3, 1, (8, 8, 3)) * light * ((1 << bits) - 1)).astype(int)
        r, g, b = frame.sum(axis=(0, 1))
        seen += [gains(pipeline, frame)]
        assert seen[-1] == pytest.approx(np.clip([g / r, g / b], 1 / 8, 8), rel=TOLERANCE)
    assert (np.min(seen), np.max(seen)) == (1 / 8, 8)


@pytest.mark.parametrize("slope", [-4, -1.1, -0.3, 0, 2.5])
def test_the_estimate_is_the_nearest_point_of_the_segment(model, slope):
    line = {"slope": slope, "intercept": 1.3, "segment": (-0.4, 1.1)}
    pipeline = model("awb", 12, block=4, **line)
    x = np.linspace(*line["segment"], 30001)
    points = np.stack([x, slope * x + 1.3], axis=-1)
    for colour in (2 ** np.random.default_rng(0).uniform(9, 12, (60, 3))).astype(int):
        nearest = points[((points - np.log2(colour[1] / colour[::2])) ** 2).sum(axis=1).argmin()]
        expected = 2 ** nearest.clip(-3, 3)
        assert gains(pipeline, blocks([[colour]])) == pytest.approx(expected, rel=TOLERANCE)
        assert reference_gains(colour, **line) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("block", [4, 8, 16, 32, 64])
@pytest.mark.parametrize("name", ["kodim03", "kodim05", "kodim20", "kodim23"])
def test_photographs(model, data, name, block, bits):
    frame = read_frame(data / f"photos/{name}.png", Video(8))[:500, :750] << (bits - 8)
    expected = reference_gains(edge_means(frame, block))
    assert gains(model("awb", bits, block=block), frame) == pytest.approx(expected, rel=TOLERANCE)


def test_both_blocks_of_an_edge_count_and_each_only_once(model):
    wall, a, b, black = [800, 100, 100], [100, 200, 400], [300, 600, 200], [0, 0, 0]
    near_wall = [810, 100, 100]
    frame = blocks([[near_wall, wall, a, b, b], [black] * 5, [a] * 5])  # rows are not compared
    total = np.sum([wall, a, b], axis=0)
    assert sums(model("awb", block=4), frame) == list(16 * total)
    assert edge_means(frame, 4) == pytest.approx(total / 3)


def test_a_black_bar_is_no_edge(model):
    frame = blocks([[[0, 0, 0]] * 2, [[200, 400, 100]] * 2])
    assert gains(model("awb", block=4), frame).tolist() == [2, 4]


@pytest.mark.parametrize(("brighter", "count"), [(500, 2), (499, 3)])
def test_a_difference_of_just_theta_is_an_edge(model, brighter, count):
    row = [[300] * 3, [brighter] * 3, [brighter] * 3]  # D = (200 / 400)², at 500
    total = np.sum(row[:count], axis=0)  # with no edge, every block is used
    assert sums(model("awb", block=4, theta=0.25), blocks([row])) == list(16 * total)


@pytest.mark.parametrize("block", [4, 8, 16, 32, 64])
def test_partial_blocks_are_left_out(model, block):
    frame = np.random.default_rng(0).integers(0, 4096, (3 * block - 1, 3 * block + 1, 3))
    expected = frame[: 2 * block, : 3 * block].sum(axis=(0, 1))
    assert sums(model("awb", 12, block=block, theta=0), frame) == list(expected)


@pytest.mark.parametrize(
    "frame",
    [
        *(blocks([[c] * 2]) for c in ([0] * 3, [1023] * 3, [700, 0, 0], [0, 9, 0], [5, 0, 5])),
        np.full((3, 40, 3), [100, 200, 300]),
    ],
    ids=["black", "clipped", "red", "green", "no green", "no whole block"],
)
def test_a_frame_that_says_nothing_keeps_the_gains(model, frame):
    pipeline = model("awb", block=4, log2_gains=[-1, 3])
    assert gains(pipeline, frame).tolist() == [0.5, 8]
    assert gains(pipeline, blocks([[[200, 400, 100]]])).tolist() == [2, 4]
    assert gains(pipeline, frame).tolist() == [2, 4]
    assert pipeline.process([[[10, 10, 10]]]).tolist() == [[[20, 10, 40]]]


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_manual_gains_round_half_up_and_saturate(model, greys, bits):
    frame = greys(bits).repeat(4, axis=0)
    out = model("awb", bits, mode="manual", block=4, log2_gains=[-1, 2]).process_still(frame)
    assert (out == np.minimum(np.floor(frame * [0.5, 1, 4] + 0.5), (1 << bits) - 1)).all()
